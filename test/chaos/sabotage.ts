import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { build } from 'esbuild';
import { onTestFinished } from 'vitest';

export interface Patch {
  file: string;
  from: string;
  to: string;
}

/** Builds the command line with a guard taken out. The files on disk are not touched. */
export async function buildWith(patches: Patch[]) {
  // Inside node_modules, where the bundle finds its packages.
  const outdir = mkdtempSync(resolve('node_modules/.cache/gangline-'));
  onTestFinished(() => rmSync(outdir, { recursive: true, force: true }));
  const unused = new Set(patches);

  function patched(path: string) {
    let contents = readFileSync(path, 'utf8');
    for (const patch of patches) {
      if (resolve(patch.file) !== path || !contents.includes(patch.from)) continue;
      contents = contents.replace(patch.from, patch.to);
      unused.delete(patch);
    }
    return { contents, loader: 'ts' as const };
  }

  await build({
    ...{ entryPoints: { gangline: 'cli/main.ts' }, outdir, bundle: true, splitting: true, packages: 'external' },
    ...{ format: 'esm', platform: 'node', target: 'node20', logLevel: 'error' },
    plugins: [{ name: 'sabotage', setup: ({ onLoad }) => onLoad({ filter: /\.ts$/ }, ({ path }) => patched(path)) }],
  });
  for (const { file, from } of unused)
    throw new Error(`${file} no longer holds "${from}". Bring the patch up to date.`);
  return join(outdir, 'gangline.js');
}
