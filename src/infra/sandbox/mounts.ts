import { isWithin, type ResolvedPath } from './resolve-links.ts';

/** `force-read` is `read` that applies even inside a writable folder. */
type HostAccess = 'read' | 'force-read' | 'write' | 'hide';

export type Mount = { path: string } & (
  | { kind: HostAccess; isFolder: boolean }
  /** A folder of the sandbox's own. Without a source it starts empty, and is gone after the run. */
  | { kind: 'private'; source?: string }
  | { kind: 'link'; target: string }
);

/**
 * All that a sandboxed process can see. The deepest entry decides for a path; of two for the same path, the later field
 * wins.
 */
export interface SandboxView {
  readable: ResolvedPath[];
  home: { resolved: ResolvedPath; source?: string };
  /** Folders in the home that are shared with other checkouts. */
  caches: { path: string; source: string }[];
  /** Writable because `sandbox_paths` lists them. */
  shared: ResolvedPath[];
  /** Hidden even if they lie inside any of the above. */
  hidden: ResolvedPath[];
  own: { readable: ResolvedPath[]; writable: ResolvedPath[]; readOnly: ResolvedPath[] };
}

/** The mount that decides what is at `path`. `mounts` is in the order of mounting. */
export function mountAt(path: string, mounts: Mount[]): Mount | undefined {
  return mounts.findLast((mount) => isWithin(path, mount.path));
}

function isNeeded(mount: Mount, below: Mount | undefined): boolean {
  const showsHost = below?.kind === 'read' || below?.kind === 'write';
  if (mount.kind === 'hide' || mount.kind === 'force-read') return showsHost;
  if (mount.kind === 'link') return !showsHost && below?.path !== mount.path;
  if (mount.kind === 'read') return !showsHost;
  return mount.kind === 'private' || below?.kind !== 'write';
}

export function planMounts({ readable, home, caches, shared, hidden, own }: SandboxView): Mount[] {
  const as = (kind: HostAccess, paths: ResolvedPath[]): Mount[] =>
    paths.map(({ path, isFolder }) => ({ kind, path, isFolder }));
  const reachable = [...readable, home.resolved, ...shared, ...own.readable, ...own.writable];
  const links = reachable.flatMap((resolved) => resolved.links);
  // A cache with another mount inside it is not shared: another story's run could replace part of that path with a
  // link.
  const isFree = (cache: { path: string }): boolean =>
    ![...reachable, ...links].some(({ path }) => isWithin(path, cache.path)) &&
    ![...readable, ...shared].some(({ path }) => isWithin(cache.path, path) && isWithin(path, home.resolved.path));
  const wanted: Mount[] = [
    ...as('read', readable),
    { kind: 'private', path: '/tmp' },
    { kind: 'private', path: '/var/tmp' },
    { kind: 'private', path: home.resolved.path, source: home.source },
    ...caches.filter(isFree).map((cache): Mount => ({ kind: 'private', ...cache })),
    ...as('write', shared),
    ...as('hide', hidden),
    ...as('read', own.readable),
    ...as('write', own.writable),
    ...as('force-read', own.readOnly),
    ...links.map((link): Mount => ({ kind: 'link', ...link })),
  ];
  const mounts: Mount[] = [];
  for (const mount of wanted.sort((a, b) => a.path.length - b.path.length)) {
    if (isNeeded(mount, mountAt(mount.path, mounts))) mounts.push(mount);
  }
  return mounts;
}

function argumentsOf(mount: Mount): string[] {
  const { path } = mount;
  switch (mount.kind) {
    case 'read':
    case 'force-read':
      return ['--ro-bind-try', path, path];
    case 'write':
      return ['--bind', path, path];
    case 'hide':
      return mount.isFolder ? ['--tmpfs', path] : ['--ro-bind', '/dev/null', path];
    case 'private':
      return mount.source ? ['--bind', mount.source, path] : ['--tmpfs', path];
    case 'link':
      return ['--symlink', mount.target, path];
  }
}

/** For bubblewrap, which starts from an empty root. */
export function mountArguments(mounts: Mount[]): string[] {
  return [
    // Root may write kernel settings without any capability.
    ...['--dev', '/dev', '--proc', '/proc', '--ro-bind', '/proc/sys', '/proc/sys'],
    ...mounts.flatMap(argumentsOf),
    ...['--remount-ro', '/'],
  ];
}
