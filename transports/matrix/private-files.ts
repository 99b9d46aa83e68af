import { readFileSync } from 'node:fs';
import type { z } from 'zod';
import { unlessMissing } from '../../src/infra/errors.ts';
import { DRAFT_SUFFIX, replaceFile } from '../../src/infra/files/replace-file.ts';
import { parseStored } from '../../src/infra/redis/stored-json.ts';

/** Only the owner can read the file. A kill or a power cut leaves the old content or the new, never a part. */
export function writePrivately(path: string, content: string | Buffer): Promise<void> {
  return replaceFile(path, content, { mode: 0o600, flush: 'folder', draft: `${path}${DRAFT_SUFFIX}` });
}

export function readIfPresent(path: string): Buffer | undefined {
  try {
    return readFileSync(path);
  } catch (error) {
    return unlessMissing(error);
  }
}

/** Undefined if the file is missing or damaged. */
export function readJson<Value>(path: string, schema: z.ZodType<Value>): Value | undefined {
  return parseStored(schema, readIfPresent(path)?.toString() ?? '');
}
