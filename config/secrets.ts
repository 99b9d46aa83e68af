import { homedir } from 'node:os';
import { resolve } from 'node:path';
import { ConfigError, type ConfigProblem, type KeyPath } from './config-error.ts';
import type { PlatformSection } from './schema/platform-section.ts';
import { isTable, readTextFile, type TomlTable } from './toml-file.ts';

const SECRET_KEY = /(_token|_secret)$|^(api_key|password|redis_url)$/;

function isSecretKey(path: KeyPath, sections: PlatformSection[]): boolean {
  const key = String(path.at(-1));
  return SECRET_KEY.test(key) || sections.some(({ name, envKeys }) => name === path[0] && envKeys?.includes(key));
}

/** Replaces each `env:NAME` and `file:PATH` secret with its value. One that cannot be read becomes a problem. */
export async function readSecrets(
  document: TomlTable,
  source: { env: NodeJS.ProcessEnv; folder: string },
  sections: PlatformSection[] = [],
): Promise<{ document: TomlTable; problems: ConfigProblem[] }> {
  const problems: ConfigProblem[] = [];

  async function visit(value: unknown, path: KeyPath): Promise<unknown> {
    if (Array.isArray(value)) return Promise.all(value.map((item, index) => visit(item, [...path, index])));
    if (isTable(value)) {
      const table: TomlTable = {};
      for (const [key, inner] of Object.entries(value)) table[key] = await visit(inner, [...path, key]);
      return table;
    }
    if (typeof value !== 'string' || !isSecretKey(path, sections)) return value;
    try {
      return await readSecret(value, source.env, source.folder);
    } catch (error) {
      if (!(error instanceof ConfigError)) throw error;
      problems.push({ path, message: `cannot be read: ${error.message}` });
      return value;
    }
  }

  return { document: (await visit(document, [])) as TomlTable, problems };
}

/** Resolves a path from a configuration file: `~` is the home folder, and a relative one starts at `folder`. */
export function resolvePath(path: string, folder: string): string {
  return resolve(folder, path.replace(/^~(?=\/|$)/, homedir));
}

async function readSecret(written: string, env: NodeJS.ProcessEnv, folder: string): Promise<string> {
  const [, kind, target = ''] = /^(env|file):\s*(.*)$/is.exec(written.trim()) ?? [];
  if (!kind) return written;
  return kind.toLowerCase() === 'env' ? readVariable(target, env) : readSecretFile(resolvePath(target, folder));
}

function readVariable(name: string, env: NodeJS.ProcessEnv): string {
  const value = Object.hasOwn(env, name) ? env[name]?.trim() : undefined;
  if (value) return value;
  // What does not look like a variable's name may be the secret itself, pasted after "env:".
  const variable = /^[A-Z_][A-Z\d_]*$/.test(name) ? `the variable ${name}` : 'the variable named after "env:"';
  throw new ConfigError(`${variable} is not set. Export it where Gangline starts.`);
}

async function readSecretFile(file: string): Promise<string> {
  const value = (await readTextFile(file))?.trim();
  if (value === undefined) throw new ConfigError(`${file} does not exist. Create it, or correct the path.`);
  if (value === '' || value.includes('\n')) throw new ConfigError(`${file} must hold the secret alone, on one line.`);
  return value;
}
