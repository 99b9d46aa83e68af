// Biome keeps the layers in order. This covers what it cannot see: cycles between folders, and those made of types.
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import biome from '../biome.json' with { type: 'json' };

const ROOTS = ['cli', 'commands', 'config', 'src', 'transports'];

function importsOf(file: string) {
  const paths = readFileSync(file, 'utf8').matchAll(/(?:from |import\(?\s*)'(\.[^']+)'/g);
  return [...paths].map(([, path]) => [file, join(dirname(file), path)]);
}

/** An import counts between the two neighbours, files or folders, at which its two paths part. */
function cyclesIn(imports: string[][]) {
  const edges = new Map<string, Set<string>>();
  for (const pair of imports) {
    const [from, to] = pair.map((path) => path.split('/'));
    const depth = from.findIndex((part, index) => part !== to[index]) + 1;
    const [a, b] = [from, to].map((parts) => parts.slice(0, depth).join('/'));
    edges.set(a, (edges.get(a) ?? new Set()).add(b));
  }
  const cycles: string[] = [];
  const seen = new Set<string>();
  function visit(node: string, path: string[]) {
    if (path.includes(node)) return void cycles.push([...path.slice(path.indexOf(node)), node].join(' → '));
    if (seen.has(node)) return;
    seen.add(node);
    for (const next of edges.get(node) ?? []) visit(next, [...path, node]);
  }
  for (const node of edges.keys()) visit(node, []);
  return cycles;
}

test('a cycle between two folders is found, though no two files import each other', () => {
  const imports = [
    ['src/a/one.ts', 'src/b/one.ts'],
    ['src/b/two.ts', 'src/a/two.ts'],
  ];
  expect(cyclesIn(imports)).toEqual(['src/a → src/b → src/a']);
});

test('no files or folders import each other, at any depth', () => {
  const files = ROOTS.flatMap((root) => readdirSync(root, { recursive: true }).map((name) => join(root, `${name}`)));
  const imports = files.filter((file) => file.endsWith('.ts')).flatMap(importsOf);
  expect(imports.length).toBeGreaterThan(1000);
  expect(cyclesIn(imports)).toEqual([]);
});

test("the bot's wiring imports nothing of the pipeline, the worker or a project", () => {
  const imported = readdirSync('cli/serve/bot').flatMap((name) => importsOf(join('cli/serve/bot', name)));
  expect(imported.length).toBeGreaterThan(30);
  expect(imported.filter(([, to]) => /^(src\/(pipeline|worker)|cli\/serve\/project)\//.test(to))).toEqual([]);
});

test('src/ has at most 12 folders, and Biome knows each as a layer', () => {
  const layers = biome.overrides.flatMap(({ includes }) => includes[0].match(/^src\/([^/]+)\/\*\*$/)?.[1] ?? []);
  expect(readdirSync('src').sort()).toEqual(layers.sort());
  expect(layers.length).toBeLessThanOrEqual(12);
});
