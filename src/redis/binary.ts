import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { promisify } from 'node:util';

export interface RedisBinary {
  path: string;
  /** Variables it cannot run without. */
  env: Record<string, string>;
}

/** False if it is missing, lacks a library, or is not a server at all. */
export async function runs(binary: RedisBinary): Promise<boolean> {
  if (!existsSync(binary.path)) return false;
  try {
    const { stdout } = await promisify(execFile)(binary.path, ['--version'], { env: binary.env, timeout: 30_000 });
    return /\bv=\d+\./.test(stdout);
  } catch {
    return false;
  }
}
