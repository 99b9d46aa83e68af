import { existsSync } from 'node:fs';
import { outputOf } from '../../process/run-program.ts';

export interface RedisBinary {
  path: string;
  /** Variables it cannot run without. */
  env: Record<string, string>;
}

/** False if it is missing, lacks a library, or is not a server at all. */
export async function runs(binary: RedisBinary): Promise<boolean> {
  if (!existsSync(binary.path)) return false;
  try {
    const stdout = await outputOf({
      command: binary.path,
      args: ['--version'],
      cwd: '.',
      env: binary.env,
      timeoutMs: 30_000,
    });
    return /\bv=\d+\./.test(stdout);
  } catch {
    return false;
  }
}
