import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { ConfigError } from '../../config/config-error.ts';

/** A folder that holds these files until the test ends. */
export function scratchFolder(files: Record<string, string | Buffer> = {}) {
  const root = realpathSync(mkdtempSync(join(tmpdir(), 'gangline-config-')));
  onTestFinished(() => rmSync(root, { recursive: true, force: true }));
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), content);
  }
  return root;
}

export function scratchProject(files: Record<string, string | Buffer> = {}) {
  return { root: scratchFolder(files), folder: '.gangline' };
}

export async function refusalOf(loading: Promise<unknown>) {
  const error = await loading.catch((thrown) => thrown);
  expect(error).toBeInstanceOf(ConfigError);
  return (error as Error).message;
}
