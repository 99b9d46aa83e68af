import { realpath } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import { findExecutable } from '../../../infra/process/executable.ts';
import type { Host } from '../adapter.ts';
import type { CodexSettings } from './settings.ts';

/** Codex reads files only through its shell. So it keeps the shell, in a sandbox that shows little besides `cwd`. */
export async function readOnlySettings(cwd: string, host: Host): Promise<CodexSettings> {
  // A CLI that is missing is reported when it is started.
  const readable = [':minimal', ':workspace_roots', ...(await installation(cwd, host).catch(() => []))];
  return {
    default_permissions: 'gangline-reading',
    'permissions.gangline-reading.filesystem': Object.fromEntries(readable.map((path) => [path, 'read'])),
    web_search: 'disabled',
    // The repository's own settings and servers would run outside the sandbox.
    projects: { [cwd]: { trust_level: 'untrusted' } },
  };
}

/**
 * The paths that Codex needs to start itself again inside its sandbox. Installed from npm, it is a script whose program
 * is in another package.
 */
async function installation(cwd: string, { env }: Host): Promise<string[]> {
  const program = await realpath(await findExecutable('codex', cwd, env.PATH));
  if (!program.endsWith('.js')) return [program];
  return [dirname(createRequire(program).resolve(`@openai/codex-${process.platform}-${process.arch}/package.json`))];
}
