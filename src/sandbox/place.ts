import { lstat, readlink } from 'node:fs/promises';
import { dirname, isAbsolute, join, resolve } from 'node:path';

const MOST_LINKS = 40;

/** Where a path really leads, and the links on the way, which the sandbox must have too for that path to work. */
export interface Place {
  path: string;
  isFolder: boolean;
  links: { path: string; target: string }[];
}

/** Undefined if nothing is there. */
export async function trace(path: string): Promise<Place | undefined> {
  const place: Place = { path: '/', isFolder: true, links: [] };
  const ahead = resolve(path).split('/');
  for (let name = ahead.shift(); name !== undefined; name = ahead.shift()) {
    if (name === '') continue;
    const next = join(place.path, name);
    const found = await lstat(next).catch(() => undefined);
    if (!found || place.links.length > MOST_LINKS) return undefined;
    if (found.isSymbolicLink()) {
      const target = await readlink(next);
      place.links.push({ path: next, target });
      place.path = isAbsolute(target) ? '/' : dirname(next);
      ahead.unshift(...target.split('/'));
    } else Object.assign(place, { path: next, isFolder: found.isDirectory() });
  }
  return place;
}

export async function traceAll(paths: string[]): Promise<Place[]> {
  return (await Promise.all([...new Set(paths)].map(trace))).filter((place) => place !== undefined);
}

/** A folder counts as within itself. */
export function isWithin(path: string, folder: string): boolean {
  return path === folder || path.startsWith(folder === '/' ? folder : `${folder}/`);
}
