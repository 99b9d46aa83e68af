import { existsSync } from 'node:fs';
import { mkdir, readFile, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { findProjectFolder, findRepositoryTop, PROJECT_FOLDERS } from '../../config/location.ts';
import { DEFAULT_GATE } from '../../config/project.ts';
import { decodeText, encodeText } from '../../config/text-encoding.ts';
import { STAGE_FOLDERS } from '../../src/board/story-name.ts';
import { type Git, openGit } from '../../src/git/git.ts';
import { type Checkout, detect } from './detect.ts';
import { BOT_TOML, projectToml } from './templates.ts';

const [FOLDER] = PROJECT_FOLDERS;

/** Sets up the repository that holds `dir`. It only ever adds what is missing. */
export async function init(dir: string, print: (line: string) => void): Promise<void> {
  const root = await findRepositoryTop(dir);
  const existing = await findProjectFolder(root);
  if (existing && existing !== FOLDER) {
    print(`${root} already has ${existing}/, which Gangline opens as it is. Nothing was changed.`);
  } else {
    await createFolder(join(root, FOLDER));
    print(`${existing ? 'Kept your files in' : 'Created'} ${join(root, FOLDER)}`);
    if (!existsSync(join(root, FOLDER, 'project.toml'))) await writeProjectFile(root, print);
  }
  const quoted = /^[\w./-]+$/.test(root) ? root : `'${root.replaceAll("'", "'\\''")}'`;
  print(`Next: gangline serve${root === process.cwd() ? '' : ` ${quoted}`}`);
}

async function createFolder(folder: string): Promise<void> {
  for (const inner of ['skills', ...Object.values(STAGE_FOLDERS).map((stage) => join('work', stage))]) {
    await mkdir(join(folder, inner), { recursive: true });
  }
  const ignoreFile = join(folder, '.gitignore');
  if (!existsSync(ignoreFile)) await writeFile(ignoreFile, 'bot.toml\nwork/\n');
  const botFile = join(folder, 'bot.toml');
  if (existsSync(botFile)) return;
  await keepSecretsIgnored(ignoreFile);
  await writeFile(botFile, BOT_TOML, { mode: 0o600, flag: 'wx' });
}

/** A person may choose to track the board, but a new bot.toml must never be one `git add` from publication. */
async function keepSecretsIgnored(ignoreFile: string): Promise<void> {
  const { text, encoding } = decodeText(await readFile(ignoreFile));
  if (!/^\/?bot\.toml *$/m.test(text)) await writeFile(ignoreFile, encodeText(`bot.toml\n${text}`, encoding));
}

async function writeProjectFile(root: string, print: (line: string) => void): Promise<void> {
  const git = openGit(root);
  const baseBranch = await findBaseBranch(git);
  const detected = await detect(checkoutAt(root, git));
  await writeFile(join(root, FOLDER, 'project.toml'), projectToml(baseBranch, detected), { flag: 'wx' });

  const setup = detected.toolchains.flatMap((toolchain) => toolchain.setup);
  print(`  Base branch: ${baseBranch ?? 'none is checked out. Set base_branch in project.toml.'}`);
  print(`  Setup: ${setup.join('; ') || 'none needed'}`);
  print(
    `  Gates: ${detected.gates.join('; ') || 'none found, so every story waits for your approval. Set gates in project.toml.'}`,
  );
  if (detected.gates.includes(DEFAULT_GATE) && !((await stat(join(root, DEFAULT_GATE))).mode & 0o100)) {
    print(`${DEFAULT_GATE} is not executable. Run \`chmod +x ${DEFAULT_GATE}\` and commit that.`);
  }
  if ((await git.tryRun(['rev-parse', '--verify', '--quiet', 'HEAD'])) === undefined) {
    print('The repository has no commit yet. Make one, since stories start from the base branch.');
  }
}

async function findBaseBranch(git: Git): Promise<string | undefined> {
  const checkedOut = await git.tryRun(['branch', '--show-current']);
  if (checkedOut) return checkedOut;
  const usual = await git.run(['for-each-ref', '--format=%(refname:lstrip=2)', 'refs/heads/main', 'refs/heads/master']);
  return ['main', 'master'].find((name) => usual.split('\n').includes(name));
}

function checkoutAt(root: string, git: Git): Checkout {
  return {
    read: (path) =>
      readFile(join(root, path)).then(
        (bytes) => decodeText(bytes).text,
        () => undefined,
      ),
    isTracked: async (path) => (await git.run(['ls-files', '--', path])) !== '',
    // A person's global and private ignore files do not reach a worktree, so only the repository's own counts.
    isIgnored: async (path) => /^\.gitignore:\d+:[^!]/.test((await git.tryRun(['check-ignore', '-v', path])) ?? ''),
  };
}
