import { chmod, lstat, mkdir, readFile, rm, writeFile } from 'node:fs/promises';
import { dirname, join, relative } from 'node:path';
import { codeOf } from '../errors.ts';
import { type Mount, mountAt, type SandboxView } from './mounts.ts';
import { isWithin } from './resolve-links.ts';

const CACHES = '.cache .npm .yarn/berry .bun/install/cache .cargo/registry .cargo/git go/pkg .m2/repository'.split(' ');

/** These name folders that a tool writes. Without them it uses the sandbox's home. */
const CACHE_VARIABLES =
  'XDG_CACHE_HOME CARGO_HOME GOPATH GOCACHE GOMODCACHE GRADLE_USER_HOME COREPACK_HOME DENO_DIR'.split(' ');

const SETTINGS_FILES = ['.npmrc', '.config/pip/pip.conf', '.pip/pip.conf', '.cargo/config.toml', '.config/go/env'];
const HARMLESS_KEY =
  /^((@[\w.-]+:)?registry|ignore-scripts|(extra-)?index(-url)?|trusted-host|replace-with|GO(PROXY|SUMDB|NOSUMDB|PRIVATE))$/;

/**
 * Keeps only those of a package manager's settings that say where packages come from. An address with a password or a
 * query is left out.
 */
export function registrySettings(text: string): string {
  const isKept = (line: string): boolean => {
    const [, key = '', value = ''] = /^(\S+?)\s*=\s*(\S.*)$/.exec(line) ?? [];
    return /^\[[\w.-]+\]$/.test(line) || (HARMLESS_KEY.test(key) && !/[@?#]/.test(value));
  };
  const lines = text.split('\n').map((line) => line.trim());
  return `${lines.filter(isKept).join('\n')}\n`;
}

export function cachesIn(store: string, home: string): SandboxView['caches'] {
  return CACHES.map((path) => ({ path: join(home, path), source: join(store, path) }));
}

export function environmentInside(env: Record<string, string>, home: string, shared: string[]): Record<string, string> {
  const isUsable = ([name, value]: [string, string]): boolean =>
    !CACHE_VARIABLES.includes(name) || shared.some((folder) => isWithin(value, folder));
  return {
    // As root, tar would try to give files to users who do not exist in the sandbox.
    TAR_OPTIONS: '--no-same-owner',
    ...Object.fromEntries(Object.entries(env).filter(isUsable)),
    HOME: home,
    TMPDIR: '/tmp',
  };
}

/** Creates the home at `source`. An existing one was writable by untrusted code, so nothing is written to it again. */
async function createHome(source: string, home: string): Promise<void> {
  try {
    await mkdir(source, { mode: 0o700 });
  } catch (error) {
    if (codeOf(error) === 'EEXIST') return;
    throw error;
  }
  for (const name of SETTINGS_FILES) {
    const text = await readFile(join(home, name), 'utf8').catch(() => undefined);
    if (text === undefined) continue;
    await mkdir(dirname(join(source, name)), { recursive: true });
    await writeFile(join(source, name), registrySettings(text));
  }
}

/** Bubblewrap would follow a link that an earlier run left on the way to a mount point. */
async function removeLinksOnPath(source: string, names: string[], endsInFolder: boolean): Promise<void> {
  let path = source;
  for (const [index, name] of names.entries()) {
    await chmod(path, 0o700);
    path = join(path, name);
    const found = await lstat(path).catch(() => undefined);
    if (found?.isDirectory() && (endsInFolder || index < names.length - 1)) continue;
    return found && rm(path, { recursive: true, force: true });
  }
}

/** Prepares the host folders behind the sandbox's home and its caches. Nothing may be running in that home. */
export async function prepareHome(home: string, source: string, mounts: Mount[]): Promise<void> {
  await createHome(source, home);
  for (const [index, mount] of mounts.entries()) {
    if (mount.kind === 'private' && mount.source) await mkdir(mount.source, { recursive: true, mode: 0o700 });
    const below = mountAt(mount.path, mounts.slice(0, index));
    if (below?.kind !== 'private' || below.source !== source || mount.path === home) continue;
    const endsInFolder = mount.kind === 'private' || (mount.kind !== 'link' && mount.isFolder);
    await removeLinksOnPath(source, relative(home, mount.path).split('/'), endsInFolder);
  }
}
