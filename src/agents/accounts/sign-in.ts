import { readdir, rm, rmdir } from 'node:fs/promises';
import { join } from 'node:path';
import { z } from 'zod';
import { codeOf, UserError } from '../../infra/errors.ts';
import { allowedEnvironment } from '../../infra/process/environment.ts';
import { findExecutable } from '../../infra/process/executable.ts';
import type { Launcher, RunResult } from '../../infra/process/launcher-port.ts';
import { parseStored } from '../../infra/redis/stored-json.ts';

const ANSWER_MS = 30_000;
const PASS_ENV = ['CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC'];
/** Where the CLI keeps transcripts. */
const TRANSCRIPTS = 'projects';

export interface LoginCommand {
  command: string;
  args: string[];
  cwd: string;
  env: Record<string, string>;
}

/** The agent CLI's own commands for the sign-in in a config folder. Gangline reads none of the files in there. */
export interface SignIns {
  /** For the caller to run on a terminal. */
  login(folder: string, passEnv?: string[]): Promise<LoginCommand>;
  isSignedIn(folder: string): Promise<boolean>;
  /** Signs out and empties the folder, except for transcripts: an agent may still be writing one. */
  retire(folder: string): Promise<void>;
}

/** The CLI gets the allow-listed environment, because it would report the service's API key as a sign-in. */
export function createSignIns(launcher: Pick<Launcher, 'run'>, env: NodeJS.ProcessEnv): SignIns {
  function auth(verb: string, folder: string): Promise<RunResult> {
    return launcher.run({
      ...{ command: 'claude', args: ['auth', verb], cwd: folder, env: { CLAUDE_CONFIG_DIR: folder } },
      ...{ passEnv: PASS_ENV, captureStdout: true, timeoutMs: ANSWER_MS },
    });
  }

  return {
    async login(folder: string, passEnv: string[] = []): Promise<LoginCommand> {
      const command = await findExecutable('claude', folder, env.PATH).catch((error: unknown) => {
        const fix = 'Install it with: npm install --global @anthropic-ai/claude-code';
        throw new UserError(`The Claude Code CLI cannot be run from PATH (${codeOf(error)}). ${fix}`);
      });
      const allowed = allowedEnvironment(env, [...PASS_ENV, ...passEnv]);
      return { command, args: ['auth', 'login'], cwd: folder, env: { ...allowed, CLAUDE_CONFIG_DIR: folder } };
    },
    async isSignedIn(folder: string): Promise<boolean> {
      const { stdout } = await auth('status', folder);
      return parseStored(z.object({ loggedIn: z.boolean() }), stdout)?.loggedIn ?? false;
    },
    async retire(folder: string): Promise<void> {
      // On macOS the sign-in is in the keychain, where only the CLI can remove it.
      await auth('logout', folder).catch(() => {});
      const names = (await readdir(folder).catch(() => [])).filter((name) => name !== TRANSCRIPTS);
      await Promise.all(names.map((name) => rm(join(folder, name), { recursive: true, force: true })));
      await rmdir(folder).catch(() => {});
    },
  };
}
