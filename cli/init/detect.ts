import { DEFAULT_GATE } from '../../config/project.ts';

/** What detection may ask about the top of a repository. */
export interface Checkout {
  /** Undefined if there is no such file. */
  read(path: string): Promise<string | undefined>;
  /** Only tracked files reach a worktree, so only a tracked lock file counts. */
  isTracked(path: string): Promise<boolean>;
  isIgnored(path: string): Promise<boolean>;
}

export interface Toolchain {
  name: string;
  setup: string[];
  gate: string | undefined;
}

export interface Detected {
  toolchains: Toolchain[];
  gates: string[];
}

interface Manifest {
  scripts?: { test?: unknown };
  packageManager?: unknown;
  dependencies?: object;
  devDependencies?: object;
  optionalDependencies?: object;
  workspaces?: object;
}

export async function detect(checkout: Checkout): Promise<Detected> {
  const found = await Promise.all([node, cargo, go, python].map((detector) => detector(checkout)));
  const toolchains = found.filter((toolchain) => toolchain !== undefined);
  if ((await checkout.read(DEFAULT_GATE)) !== undefined) return { toolchains, gates: [DEFAULT_GATE] };
  const gates = toolchains.flatMap(({ gate }) => gate ?? []);
  return { toolchains, gates: gates.length > 0 ? gates : await makeGates(checkout) };
}

async function node(checkout: Checkout): Promise<Toolchain | undefined> {
  const manifest = parseManifest(await checkout.read('package.json'));
  if (!manifest) return undefined;
  const { name, install } = await packageManager(checkout, String(manifest.packageManager));
  const { dependencies, devDependencies, optionalDependencies, workspaces } = manifest;
  const needsInstall =
    name !== 'npm' ||
    Object.keys({ ...dependencies, ...devDependencies, ...optionalDependencies, ...workspaces }).length > 0;
  const test = manifest.scripts?.test;
  const hasTests = typeof test === 'string' && test.trim() !== '' && !test.includes('no test specified');
  return {
    name,
    setup: needsInstall ? [install, ...(await hide(checkout, 'node_modules'))] : [],
    gate: hasTests ? `${name} test` : undefined,
  };
}

async function packageManager(checkout: Checkout, declared: string): Promise<{ name: string; install: string }> {
  if (await checkout.isTracked('pnpm-lock.yaml')) return { name: 'pnpm', install: 'pnpm install --frozen-lockfile' };
  if (await checkout.isTracked('yarn.lock')) {
    const isModern = (await checkout.read('yarn.lock'))?.includes('__metadata:');
    return { name: 'yarn', install: `yarn install ${isModern ? '--immutable' : '--frozen-lockfile'}` };
  }
  if ((await checkout.isTracked('package-lock.json')) || (await checkout.isTracked('npm-shrinkwrap.json'))) {
    return { name: 'npm', install: 'npm ci' };
  }
  if (declared.startsWith('pnpm@')) return { name: 'pnpm', install: 'pnpm install --no-lockfile' };
  if (declared.startsWith('yarn@1.')) return { name: 'yarn', install: 'yarn install --no-lockfile' };
  return { name: 'npm', install: 'npm install --no-package-lock' };
}

function parseManifest(text: string | undefined): Manifest | undefined {
  try {
    return JSON.parse(text ?? '') ?? undefined;
  } catch {
    return undefined;
  }
}

async function cargo(checkout: Checkout): Promise<Toolchain | undefined> {
  if ((await checkout.read('Cargo.toml')) === undefined) return undefined;
  // Without a lock file, fetching would write one.
  const setup = (await checkout.isTracked('Cargo.lock')) ? ['cargo fetch --locked'] : [];
  return { name: 'cargo', setup, gate: 'cargo test' };
}

async function go(checkout: Checkout): Promise<Toolchain | undefined> {
  if ((await checkout.read('go.mod')) === undefined) return undefined;
  return { name: 'go', setup: ['go mod download'], gate: 'go test ./...' };
}

async function python(checkout: Checkout): Promise<Toolchain | undefined> {
  const lists = ['requirements.txt', 'requirements-dev.txt'];
  const files = [...lists, 'pyproject.toml', 'setup.py', 'pytest.ini'];
  const texts = await Promise.all(files.map((file) => checkout.read(file)));
  const present = files.filter((_, index) => texts[index] !== undefined);
  if (present.length === 0) return undefined;
  // unittest is no default: before Python 3.12 it passes when it finds no test.
  const usesPytest = present.includes('pytest.ini') || texts.some((text) => text?.includes('pytest'));
  const gate = (runner: string): string | undefined => (usesPytest ? `${runner} pytest` : undefined);
  if (await checkout.isTracked('uv.lock')) {
    return { name: 'uv', setup: ['uv sync --frozen'], gate: gate('uv run --frozen') };
  }
  if (await checkout.isTracked('poetry.lock')) {
    return { name: 'poetry', setup: ['poetry install'], gate: gate('poetry run') };
  }
  const isPackage = present.includes('setup.py') || texts.some((text) => text?.includes('[project]'));
  const wanted = [
    ...lists.filter((list) => present.includes(list)).map((list) => `-r ${list}`),
    // Installing the project itself may leave an .egg-info folder among its sources.
    ...(isPackage && (await checkout.isIgnored('any.egg-info/')) ? ['-e .'] : []),
    ...(usesPytest ? ['pytest'] : []),
  ];
  const install = [
    'python3 -m venv .venv',
    ...(await hide(checkout, '.venv')),
    `.venv/bin/pip install ${wanted.join(' ')}`,
  ];
  return { name: 'python', setup: wanted.length > 0 ? install : [], gate: gate('.venv/bin/python -m') };
}

async function makeGates(checkout: Checkout): Promise<string[]> {
  const makefile = (await checkout.read('Makefile')) ?? (await checkout.read('makefile')) ?? '';
  const target = ['test', 'check'].find((name) => new RegExp(`^${name} *:(?!=)`, 'm').test(makefile));
  return target ? [`make ${target}`] : [];
}

/** Whatever setup leaves unignored would be committed with the story, so the folder is made to ignore itself. */
async function hide(checkout: Checkout, folder: string): Promise<string[]> {
  return (await checkout.isIgnored(`${folder}/`)) ? [] : [`mkdir -p ${folder} && echo '*' > ${folder}/.gitignore`];
}
