import { readFileSync } from 'node:fs';
import { open, rename, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import type { z } from 'zod';
import { codeOf } from '../../src/infra/errors.ts';

/** Only the owner can read the file. A kill or a power cut leaves the old content or the new, never a part. */
export async function writePrivately(path: string, content: string | Buffer): Promise<void> {
  const draft = `${path}.draft`;
  await writeFile(draft, content, { mode: 0o600, flush: true });
  await rename(draft, path);
  const folder = await open(dirname(path));
  await folder.sync().finally(() => folder.close());
}

export function readIfPresent(path: string): Buffer | undefined {
  try {
    return readFileSync(path);
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return undefined;
    throw error;
  }
}

/** Undefined if the file is missing or damaged. */
export function readJson<Value>(path: string, schema: z.ZodType<Value>): Value | undefined {
  const content = readIfPresent(path);
  try {
    return content && schema.parse(JSON.parse(content.toString()));
  } catch {
    return undefined;
  }
}
