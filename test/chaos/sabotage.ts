import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { build } from 'esbuild';
import { onTestFinished } from 'vitest';

export interface Patch {
  file: string;
  from: string;
  to: string;
}

export const NO_FENCING: Patch[] = [
  { file: 'src/pipeline/machine/reports.ts', from: 'attempt?.number !== report.attempt', to: '!attempt' },
  { file: 'src/worker/link.ts', from: '(await db.redis.hget(claims, id)) === claim', to: 'true' },
  { file: 'src/worker/link.ts', from: '(await db.redis.hget(fences, id)) === String(attempt)', to: 'true' },
];

export const NO_DEDUPLICATION: Patch[] = [
  { file: 'src/chat/lane-store.ts', from: "1, 'NX', 'EX'", to: "1, 'EX'" },
  { file: 'src/pipeline/store.ts', from: "db.key('once', once ?? '')", to: "db.key('once', Math.random())" },
];

/** Throws unless the text stands there exactly once, so that a guard that has moved is not left in place unnoticed. */
function apply(contents: string, { file, from, to }: Patch) {
  const parts = contents.split(from);
  if (parts.length === 2) return parts.join(to);
  throw new Error(`${file} holds "${from}" ${parts.length - 1} times. Bring test/chaos/sabotage.ts up to date.`);
}

/** Builds the command line with a guard taken out. The files on disk are not touched. */
export async function buildWith(patches: Patch[]) {
  // Inside node_modules, where the bundle finds its packages.
  const outdir = mkdtempSync(resolve('node_modules/.cache/gangline-'));
  onTestFinished(() => rmSync(outdir, { recursive: true, force: true }));
  const unused = new Set(patches);

  function patched(path: string) {
    const own = patches.filter(({ file }) => resolve(file) === path);
    for (const patch of own) unused.delete(patch);
    return own.length > 0
      ? { contents: own.reduce(apply, readFileSync(path, 'utf8')), loader: 'ts' as const }
      : undefined;
  }

  await build({
    ...{ entryPoints: { gangline: 'cli/main.ts' }, outdir, bundle: true, splitting: true, packages: 'external' },
    ...{ format: 'esm', platform: 'node', target: 'node20', logLevel: 'silent' },
    plugins: [{ name: 'sabotage', setup: ({ onLoad }) => onLoad({ filter: /\.ts$/ }, ({ path }) => patched(path)) }],
  });
  for (const { file } of unused)
    throw new Error(`${file} is not in the bundle. Bring test/chaos/sabotage.ts up to date.`);
  return join(outdir, 'gangline.js');
}
