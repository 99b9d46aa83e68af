import { lstatSync, readlinkSync, type Stats } from 'node:fs';
import { dirname, isAbsolute, join, resolve } from 'node:path';

const MOST_LINKS = 40;

/** A real path, with the links that were followed to reach it. The sandbox needs those links too. */
export interface ResolvedPath {
  path: string;
  isFolder: boolean;
  links: { path: string; target: string }[];
}

function tryLstat(path: string): Stats | undefined {
  try {
    return lstatSync(path, { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}

/**
 * Undefined if nothing is there. Synchronous, because a launch makes a hundred such calls, each far cheaper than a trip
 * to the thread pool.
 */
export function resolveLinks(path: string): ResolvedPath | undefined {
  const resolved: ResolvedPath = { path: '/', isFolder: true, links: [] };
  const ahead = resolve(path).split('/');
  for (let name = ahead.shift(); name !== undefined; name = ahead.shift()) {
    if (name === '') continue;
    const next = join(resolved.path, name);
    const found = tryLstat(next);
    if (!found || resolved.links.length > MOST_LINKS) return undefined;
    if (found.isSymbolicLink()) {
      const target = readlinkSync(next);
      resolved.links.push({ path: next, target });
      resolved.path = isAbsolute(target) ? '/' : dirname(next);
      ahead.unshift(...target.split('/'));
    } else Object.assign(resolved, { path: next, isFolder: found.isDirectory() });
  }
  return resolved;
}

export function resolveAllLinks(paths: string[]): ResolvedPath[] {
  return [...new Set(paths)].map(resolveLinks).filter((resolved) => resolved !== undefined);
}

/** A folder counts as within itself. */
export function isWithin(path: string, folder: string): boolean {
  return path === folder || path.startsWith(folder === '/' ? folder : `${folder}/`);
}
