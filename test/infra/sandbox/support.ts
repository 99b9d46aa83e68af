import { mkdirSync, writeFileSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import type { TestContext } from 'vitest';
import type { ProjectConfig } from '../../../config/types.ts';
import { silentLogger } from '../../../src/infra/log.ts';
import { createLauncher } from '../../../src/infra/process/launcher.ts';
import { checkSandbox } from '../../../src/infra/sandbox/status.ts';
import { createCheckout } from '../../../src/worker/checkouts/checkout.ts';
import { openMirror } from '../../../src/worker/checkouts/mirror.ts';
import { sandboxForCheckouts } from '../../../src/worker/checkouts/sandbox.ts';
import { createRepository, scratchFolder } from '../../support/repository.ts';

/** .ci/run sets the variable where the sandbox must work, so that a skip cannot hide a failure. */
export async function needBubblewrap({ skip }: TestContext) {
  const { isOn, text } = await checkSandbox(process.env.GANGLINE_TEST_SANDBOX ? 'required' : 'auto', process.env);
  if (!isOn) skip(text);
}

export function plant(path: string, content = 'planted\n') {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, content, { mode: content.startsWith('#!') ? 0o755 : 0o600 });
  return path;
}

/** Shell that prints the name of each attempt that works. */
export const probe = (attempts: Record<string, string>) =>
  Object.entries(attempts)
    .map(([name, attempt]) => `if (${attempt}) >/dev/null 2>&1; then echo "${name}"; fi`)
    .join('\n');

export const linesOf = (text = '') => text.split('\n').filter(Boolean);

/** A worker's launcher, with its data folder and the user's repository under a scratch home. */
export function setUp(pathInHome: string[] = []) {
  const scratch = scratchFolder();
  const home = join(scratch, 'home');
  const dataDir = join(home, '.local/state/gangline/project');
  const repo = createRepository(join(home, 'code/repo'));
  const PATH = [...pathInHome.map((path) => join(home, path)), process.env.PATH].join(delimiter);
  const env: NodeJS.ProcessEnv = { HOME: home, PATH };
  const config: Pick<ProjectConfig, 'sandbox' | 'sandboxPaths'> = { sandbox: 'required', sandboxPaths: [] };
  const mirror = openMirror(dataDir, repo.dir);
  const options = { dataDir, env, log: silentLogger };
  const sandbox = sandboxForCheckouts({
    ...options,
    repository: repo.dir,
    mirror,
    config: () => config,
    accounts: () => [],
  });
  const launcher = createLauncher({ ...options, sandbox });

  async function checkOut(name = 'stories/1') {
    const base = await mirror.update('main');
    const start = { commit: base, base, branch: 'story', baseBranch: 'main' };
    const checkout = await createCheckout(join(dataDir, name), start, mirror, launcher);
    const shell = (script: string) => ({
      command: 'sh',
      args: ['-c', script],
      cwd: checkout.worktree,
      timeoutMs: 60_000,
    });
    const sh = async (script: string) => linesOf((await launcher.run(shell(script))).output);
    return { ...checkout, request: shell, sh };
  }
  return { scratch, home, dataDir, repo, env, config, mirror, launcher, checkOut };
}
