import { resolve } from 'node:path';
import { runFromShell } from './shell-pool.ts';

export interface GitOptions {
  input?: string;
  env?: Record<string, string>;
}

export interface GitResult {
  code: number;
  stdout: string;
  stderr: string;
}

export interface Git {
  /** Never throws for an exit code. */
  exec(args: string[], options?: GitOptions): Promise<GitResult>;
  /** The output without its last newline; throws unless git exits 0. */
  run(args: string[], options?: GitOptions): Promise<string>;
  /** Undefined unless git exits 0. */
  tryRun(args: string[], options?: GitOptions): Promise<string | undefined>;
}

/** Hooks can live in the tree that an agent changed, so none runs on Gangline's behalf. */
const INERT_CONFIG = ['core.hooksPath=/dev/null', 'core.fsmonitor=false', 'gc.auto=0', 'maintenance.auto=false'];
export const INERT_FLAGS = INERT_CONFIG.flatMap((setting) => ['-c', setting]);

const COULD_NOT_START = [126, 127];
/** Git itself exits with 128 and 129, and sometimes 255. */
const wasKilled = (code: number): boolean => code > 129 && code < 255;

const TRANSFERS = new Set<string | undefined>(['clone', 'fetch', 'push', 'ls-remote']);

const INHERITED = [
  'PATH',
  'HOME',
  'USER',
  'TMPDIR',
  'XDG_CONFIG_HOME',
  'SSH_AUTH_SOCK',
  'GIT_CONFIG_GLOBAL',
  'GIT_SSH_COMMAND',
  'GIT_SSL_CAINFO',
  'https_proxy',
  'HTTPS_PROXY',
  'no_proxy',
  'NO_PROXY',
];

export function gitFrom(exec: Git['exec']): Git {
  const text = ({ stdout }: GitResult): string => stdout.replace(/\n$/, '');
  return {
    exec,
    async run(args: string[], options?: GitOptions): Promise<string> {
      const result = await exec(args, options);
      if (result.code !== 0) throw new Error(`git ${args[0]} failed: ${(result.stderr || result.stdout).trim()}`);
      return text(result);
    },
    async tryRun(args: string[], options?: GitOptions): Promise<string | undefined> {
      const result = await exec(args, options);
      return result.code === 0 ? text(result) : undefined;
    },
  };
}

function environment(extra: Record<string, string> = {}): Record<string, string> {
  const inherited = INHERITED.flatMap((name) => (process.env[name] ? [[name, process.env[name]]] : []));
  return { ...Object.fromEntries(inherited), LC_ALL: 'C', GIT_TERMINAL_PROMPT: '0', GIT_OPTIONAL_LOCKS: '0', ...extra };
}

async function runLocally(dir: string, args: string[], { env, input }: GitOptions): Promise<GitResult> {
  const words = ['git', ...INERT_FLAGS, ...args];
  const result = await runFromShell({ words, cwd: resolve(dir), env: environment(env), input });
  if (wasKilled(result.code)) throw new Error(`git ${args[0]} was killed`);
  if (COULD_NOT_START.includes(result.code)) throw new Error(`git ${args[0]} could not start: ${result.stderr.trim()}`);
  return result;
}

/** These take an address from the user, which simple-git screens for what would run a command. */
async function transfer(dir: string, args: string[], options: GitOptions): Promise<GitResult> {
  const { simpleGit } = await import('simple-git');
  const env = environment(options.env);
  let result: GitResult | undefined;
  await simpleGit({
    baseDir: dir,
    config: INERT_CONFIG,
    allowConfig: ['core.hooksPath', 'core.fsmonitor', 'gc.auto', 'maintenance.auto'],
    allowEnvironment: Object.keys(env),
    completion: { onClose: true, onExit: false },
    // Left alone, simple-git takes a failure with an empty stderr for a success.
    errors: (error, { exitCode, stdOut, stdErr }) => {
      if (exitCode === null || exitCode < 0) return error ?? new Error(`git ${args[0]} was killed`);
      result = { code: exitCode, stdout: Buffer.concat(stdOut).toString(), stderr: Buffer.concat(stdErr).toString() };
      return undefined;
    },
  })
    .env(env)
    .raw(args);
  if (!result) throw new Error(`git ${args[0]} gave no result`);
  return result;
}

/**
 * Git in a repository that no agent can write: the user's own, or a worker's mirror.
 * Local commands do without simple-git, which waits 50 ms after each one that prints nothing.
 */
export function openGit(dir: string): Git {
  return gitFrom((args, options = {}) => (TRANSFERS.has(args[0]) ? transfer : runLocally)(dir, args, options));
}

/** Splits the output of a command that was given `-z`. */
export function fields(output: string): string[] {
  return output.split('\0').filter(Boolean);
}
