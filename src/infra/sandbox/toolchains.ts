import { existsSync } from 'node:fs';
import { readdir, realpath, stat } from 'node:fs/promises';
import { basename, delimiter, dirname, isAbsolute, join } from 'node:path';
import { isWithin, type ResolvedPath, resolveAllLinks } from './resolve-links.ts';
import { isSystem } from './system.ts';

const words = (...lines: string[]): string[] => lines.join(' ').split(' ');

/** A version manager's shims are scripts that use these, so following links does not find them. */
const IN_HOME = words(
  '.nvm .fnm .volta .nodenv .pyenv .rbenv .rvm .goenv .rustup .asdf .sdkman/candidates .ghcup .local/lib',
  '.tool-versions .config/mise/config.toml .config/git/ignore',
);
const IN_DATA_HOME = words('fnm mise uv/python uv/tools');
const VARIABLES = words(
  'NVM_DIR FNM_DIR VOLTA_HOME PYENV_ROOT RBENV_ROOT RUSTUP_HOME ASDF_DIR ASDF_DATA_DIR MISE_DATA_DIR',
  'GOROOT JAVA_HOME MAVEN_HOME ANDROID_HOME DOTNET_ROOT VIRTUAL_ENV CONDA_PREFIX GEM_HOME GEM_PATH',
  'LD_LIBRARY_PATH PKG_CONFIG_PATH',
  'SSL_CERT_FILE SSL_CERT_DIR NODE_EXTRA_CA_CERTS REQUESTS_CA_BUNDLE CURL_CA_BUNDLE GIT_SSL_CAINFO',
);

export function absolutePathsIn(list = ''): string[] {
  return list.split(delimiter).filter(isAbsolute);
}

/** The smallest path around a program, or a folder of programs, that holds all it needs to run. */
function installationOf({ path, isFolder }: ResolvedPath, home: string): string {
  const packages = /^.*?\/node_modules(?=\/)/.exec(path)?.[0];
  const folder = isFolder ? path : dirname(path);
  if (packages) return packages;
  if (!/^s?bin$/.test(basename(folder))) return dirname(folder).startsWith('/opt') ? folder : path;
  const prefix = dirname(folder);
  const has = (name: string): boolean => existsSync(join(prefix, name));
  // A home folder or somebody's project may have a bin and a lib too.
  const isPersonal = isWithin(home, prefix) || prefix === join(home, '.local') || has('.git');
  return !isPersonal && ['lib', 'libexec', 'pkg/tool'].some(has) ? prefix : folder;
}

async function programsLinkedFrom(folder: string): Promise<string[]> {
  const entries = await readdir(folder, { withFileTypes: true }).catch(() => []);
  const links = entries.filter((entry) => entry.isSymbolicLink()).map(({ name }) => join(folder, name));
  const programs = links.map(async (link): Promise<string[]> => {
    const target = await realpath(link);
    if (isSystem(target) && isSystem(folder)) return [];
    const stats = await stat(target);
    return stats.isFile() && stats.mode & 0o111 ? [link] : [];
  });
  return (await Promise.allSettled(programs)).flatMap((result) => (result.status === 'fulfilled' ? result.value : []));
}

/** The installations that these programs, or folders of programs, belong to. */
export function findInstallations(paths: string[], home: string): ResolvedPath[] {
  return resolveAllLinks(paths).map((resolved) => {
    const path = isSystem(resolved.path) ? resolved.path : installationOf(resolved, home);
    return { ...resolved, path, isFolder: resolved.isFolder || path !== resolved.path };
  });
}

/** What must be readable for the programs on PATH to work. `home` is a real path. */
export async function findToolchains(env: NodeJS.ProcessEnv, home: string): Promise<ResolvedPath[]> {
  const folders = absolutePathsIn(env.PATH);
  const programs = (await Promise.all(folders.map(programsLinkedFrom))).flat();
  const named = resolveAllLinks([
    ...IN_HOME.map((path) => join(home, path)),
    ...IN_DATA_HOME.map((path) => join(env.XDG_DATA_HOME || join(home, '.local/share'), path)),
    ...VARIABLES.flatMap((name) => absolutePathsIn(env[name])),
  ]);
  const found = [...named, ...findInstallations([...folders, ...programs], home)];
  return found.filter(({ path }) => !isWithin(home, path));
}
