import { z } from 'zod';
import { DEFAULT_GATE } from '../../config/project.ts';
import { python } from './detect-python.ts';
import { type RepositoryFiles, selfIgnoreCommands, type Toolchain } from './toolchain.ts';

export interface Detected {
  toolchains: Toolchain[];
  gates: string[];
}

const table = z.record(z.string(), z.unknown()).catch({});

/** A key of the wrong type counts as absent, so that the rest of package.json is still used. */
const manifestSchema = z.object({
  scripts: z.object({ test: z.string() }).catch({ test: '' }),
  packageManager: z.string().catch(''),
  dependencies: table,
  devDependencies: table,
  optionalDependencies: table,
  workspaces: z.array(z.unknown()).or(table),
});

export async function detect(repository: RepositoryFiles): Promise<Detected> {
  const found = await Promise.all([node, cargo, go, python].map((detector) => detector(repository)));
  const toolchains = found.filter((toolchain) => toolchain !== undefined);
  if ((await repository.read(DEFAULT_GATE)) !== undefined) return { toolchains, gates: [DEFAULT_GATE] };
  const gates = toolchains.flatMap(({ gate }) => gate ?? []);
  return { toolchains, gates: gates.length > 0 ? gates : await makeGates(repository) };
}

async function node(repository: RepositoryFiles): Promise<Toolchain | undefined> {
  const manifest = parseManifest(await repository.read('package.json'));
  if (!manifest) return undefined;
  const { name, install } = await packageManager(repository, manifest.packageManager);
  const { dependencies, devDependencies, optionalDependencies, workspaces } = manifest;
  const needsInstall =
    name !== 'npm' ||
    Object.keys({ ...dependencies, ...devDependencies, ...optionalDependencies, ...workspaces }).length > 0;
  const { test } = manifest.scripts;
  const hasTests = test.trim() !== '' && !test.includes('no test specified');
  return {
    name,
    setup: needsInstall ? [install, ...(await selfIgnoreCommands(repository, 'node_modules'))] : [],
    gate: hasTests ? `${name} test` : undefined,
  };
}

async function packageManager(
  repository: RepositoryFiles,
  declared: string,
): Promise<{ name: string; install: string }> {
  if (await repository.isTracked('pnpm-lock.yaml')) return { name: 'pnpm', install: 'pnpm install --frozen-lockfile' };
  if (await repository.isTracked('yarn.lock')) {
    const isModern = (await repository.read('yarn.lock'))?.includes('__metadata:');
    return { name: 'yarn', install: `yarn install ${isModern ? '--immutable' : '--frozen-lockfile'}` };
  }
  if ((await repository.isTracked('package-lock.json')) || (await repository.isTracked('npm-shrinkwrap.json'))) {
    return { name: 'npm', install: 'npm ci' };
  }
  if (declared.startsWith('pnpm@')) return { name: 'pnpm', install: 'pnpm install --no-lockfile' };
  if (declared.startsWith('yarn@1.')) return { name: 'yarn', install: 'yarn install --no-lockfile' };
  if (declared.startsWith('yarn@')) return { name: 'yarn', install: 'yarn install --no-immutable' };
  return { name: 'npm', install: 'npm install --no-package-lock' };
}

function parseManifest(text = ''): z.infer<typeof manifestSchema> | undefined {
  try {
    return manifestSchema.parse(JSON.parse(text));
  } catch {
    return undefined;
  }
}

async function cargo(repository: RepositoryFiles): Promise<Toolchain | undefined> {
  const manifest = await repository.read('Cargo.toml');
  if (manifest === undefined) return undefined;
  // Without a lock file, fetching would write one.
  const setup = (await repository.isTracked('Cargo.lock')) ? ['cargo fetch --locked'] : [];
  return { name: 'cargo', setup, gate: /^\[workspace\]/m.test(manifest) ? 'cargo test --workspace' : 'cargo test' };
}

async function go(repository: RepositoryFiles): Promise<Toolchain | undefined> {
  if ((await repository.read('go.mod')) === undefined) return undefined;
  return { name: 'go', setup: ['go mod download'], gate: 'go test ./...' };
}

async function makeGates(repository: RepositoryFiles): Promise<string[]> {
  const texts = await Promise.all(['GNUmakefile', 'makefile', 'Makefile'].map((name) => repository.read(name)));
  const makefile = texts.find((text) => text !== undefined) ?? '';
  const target = ['test', 'tests', 'check'].find((name) =>
    new RegExp(`^(?:[\\w-]+ +)*${name}(?: +[\\w-]+)* *:(?!:?=)`, 'm').test(makefile),
  );
  return target ? [`make ${target}`] : [];
}
