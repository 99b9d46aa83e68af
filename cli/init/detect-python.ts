import { posix } from 'node:path';
import { parse } from 'smol-toml';
import { z } from 'zod';
import { type RepositoryFiles, selfIgnoreCommands, type Toolchain } from './toolchain.ts';

const REQUIREMENTS_FILES = [
  'requirements.txt',
  ...['dev', 'test'].flatMap((use) => [
    `requirements-${use}.txt`,
    `requirements_${use}.txt`,
    `${use}-requirements.txt`,
  ]),
];
const MANIFESTS = ['pyproject.toml', 'setup.py', 'setup.cfg', 'tox.ini', 'pytest.ini'];
const TEST_GROUPS = ['test', 'tests', 'testing', 'dev'];
const MOST_TESTS_READ = 20;

const names = z.array(z.string()).default([]);
const groups = z.record(z.string(), z.array(z.unknown())).default({});
const pyprojectSchema = z.object({
  project: z.object({ dependencies: names, dynamic: names, 'optional-dependencies': groups }).optional(),
  'dependency-groups': groups,
});
type Pyproject = z.infer<typeof pyprojectSchema>;

function readPyproject(text = ''): Pyproject | undefined {
  try {
    return pyprojectSchema.parse(parse(text));
  } catch {
    return undefined;
  }
}

/** The module that runs the tests, with its arguments. */
async function testRunner(
  repository: RepositoryFiles,
  tests: string[],
  namesPytest: boolean,
): Promise<string | undefined> {
  if (namesPytest) return 'pytest';
  // Before Python 3.12, unittest passes when it finds no test.
  if (tests.length === 0) return undefined;
  const texts = await Promise.all(tests.slice(0, MOST_TESTS_READ).map((file) => repository.read(file)));
  const [folder = '.', another] = new Set(tests.map(posix.dirname));
  // unittest silently overlooks plain functions, other file names and further folders.
  const findsAll =
    !another &&
    /^[\w./-]+$/.test(folder) &&
    tests.every((file) => posix.basename(file).startsWith('test')) &&
    texts.every((text = '') => text.includes('TestCase') && !/^def test|pytest/m.test(text));
  if (!findsAll) return 'pytest';
  return folder === '.' || (await repository.isTracked(`${folder}/__init__.py`))
    ? 'unittest discover'
    : `unittest discover -s ${folder}`;
}

function testExtra(pyproject: Pyproject | undefined): string | undefined {
  return TEST_GROUPS.find((name) => pyproject?.project?.['optional-dependencies'][name]);
}

/** What pip is to install for the project itself and its tests. */
function ownPackages(pyproject: Pyproject | undefined, hasSetupScript: boolean, isInSrc: boolean): string[] {
  const extra = testExtra(pyproject);
  const group = TEST_GROUPS.map((name) => pyproject?.['dependency-groups'][name]).find(Boolean) ?? [];
  const { dependencies = [], dynamic = [] } = pyproject?.project ?? {};
  // A top-level package without dependencies can be imported in place, which saves a download for every checkout.
  const needsInstall =
    extra || dependencies.length > 0 || dynamic.includes('dependencies') || (pyproject?.project && isInSrc);
  return [
    ...(needsInstall || hasSetupScript ? [extra ? `-e '.[${extra}]'` : '-e .'] : []),
    // Spelled out, since only a recent pip reads groups.
    ...group.flatMap((entry) => (typeof entry === 'string' ? `'${entry.replaceAll("'", '"')}'` : [])),
  ];
}

export async function python(repository: RepositoryFiles): Promise<Toolchain | undefined> {
  const candidates = [...REQUIREMENTS_FILES, ...MANIFESTS];
  const texts = await Promise.all(candidates.map((file) => repository.read(file)));
  const files = candidates.filter((_, index) => texts[index] !== undefined);
  const tests = await repository.tracked('**/test_*.py', '**/*_test.py', 'tests.py');
  // Without a manifest, tests deep in the tree are some other toolchain's samples.
  if (files.length === 0 && !tests.some((file) => /^(tests?\/)?[^/]+$/.test(file))) return undefined;
  const namesPytest = files.includes('pytest.ini') || texts.some((text) => text?.includes('pytest'));
  const runner = await testRunner(repository, tests, namesPytest);
  const pyproject = readPyproject(await repository.read('pyproject.toml'));

  if (await repository.isTracked('uv.lock')) {
    const extra = testExtra(pyproject);
    const setup = [`uv sync --frozen${extra ? ` --extra ${extra}` : ''}`];
    return { name: 'uv', setup, gate: runner && `uv run --frozen python -m ${runner}` };
  }
  if (await repository.isTracked('poetry.lock')) {
    return { name: 'poetry', setup: ['poetry install'], gate: runner && `poetry run python -m ${runner}` };
  }
  const wanted = [
    ...REQUIREMENTS_FILES.filter((list) => files.includes(list)).map((list) => `-r ${list}`),
    ...ownPackages(pyproject, files.includes('setup.py'), await repository.isTracked('src/**/*.py')),
    ...(runner === 'pytest' ? ['pytest'] : []),
  ];
  // Otherwise an agent that runs the gate would leave bytecode to land with its story.
  const noBytecodeFlag = (await repository.isIgnored('__pycache__/any.pyc')) ? '' : ' -B';
  if (wanted.length === 0)
    return { name: 'python', setup: [], gate: runner && `python3${noBytecodeFlag} -m ${runner}` };
  const setup = [
    'python3 -m venv .venv',
    ...(await selfIgnoreCommands(repository, '.venv')),
    `.venv/bin/pip install ${wanted.join(' ')}`,
  ];
  return { name: 'python', setup, gate: runner && `.venv/bin/python${noBytecodeFlag} -m ${runner}` };
}
