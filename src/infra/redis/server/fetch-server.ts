import { mkdir, mkdtemp, readdir, rename, rm, stat, symlink, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { outputOf } from '../../process/run-program.ts';
import { type RedisBinary, runs } from './binary.ts';

const PACKAGE = 'redis-tools';
const STAGING_PREFIX = 'redis-download-';
/** Not `dpkg -x`: run by root it sets each file's owner, which a container may forbid. */
const UNPACK = 'dpkg-deb --fsys-tarfile "$1" > package.tar; tar -x --no-same-owner -f package.tar -C "$2"';
const STEP_TIMEOUT_MS = 5 * 60_000;
const ABANDONED_AFTER_MS = 60 * 60_000;

type Run = (command: string, ...args: string[]) => Promise<string>;

/** The server among the packages unpacked in `root`, if it is there and runs. */
export async function unpackedServer(root: string): Promise<RedisBinary | undefined> {
  const libraries: string[] = [];
  for (const parent of [join(root, 'usr/lib'), join(root, 'lib')]) {
    const names = await readdir(parent).catch(() => []);
    libraries.push(parent, ...names.filter((name) => name.includes('-linux-')).map((name) => join(parent, name)));
  }
  const binary = { path: join(root, 'usr/bin/redis-server'), env: { LD_LIBRARY_PATH: libraries.join(':') } };
  return (await runs(binary)) ? binary : undefined;
}

/**
 * Unpacks the distribution's Redis into `root` without privileges, leaving the system's apt state alone. The folder
 * appears in one rename, so a concurrent or killed fetch never leaves half of it.
 */
export async function fetchServer(root: string, env: NodeJS.ProcessEnv, signal?: AbortSignal): Promise<RedisBinary> {
  const cache = dirname(root);
  await mkdir(cache, { recursive: true });
  await removeAbandonedDownloads(cache);
  const staging = await mkdtemp(join(cache, STAGING_PREFIX));
  try {
    const run: Run = (command, ...args) =>
      outputOf({ command, args, cwd: staging, env: { ...env, LC_ALL: 'C' }, timeoutMs: STEP_TIMEOUT_MS, signal });
    const unpacked = join(staging, 'root');
    await mkdir(unpacked);
    for (const file of await download(staging, run)) await run('/bin/sh', '-ec', UNPACK, 'unpack', file, unpacked);
    // One program is both the checker and the server, and chooses by the name it is called under.
    await symlink('redis-check-rdb', join(unpacked, 'usr/bin/redis-server'));
    await publish(unpacked, root);
  } finally {
    await rm(staging, { recursive: true, force: true });
  }
  const binary = await unpackedServer(root);
  if (!binary) throw new Error(`the server unpacked in ${root} does not run`);
  return binary;
}

async function download(staging: string, run: Run): Promise<string[]> {
  await mkdir(join(staging, 'lists/partial'), { recursive: true });
  await mkdir(join(staging, 'cache/archives/partial'), { recursive: true });
  const config = join(staging, 'apt.conf');
  // The system's update hooks write to system folders.
  const hooks = ['Pre-Invoke', 'Post-Invoke', 'Post-Invoke-Success', 'Post-Invoke-Stats'];
  await writeFile(config, hooks.map((hook) => `#clear APT::Update::${hook};\n`).join(''));
  const settings = [`Dir::State::Lists=${staging}/lists`, `Dir::Cache=${staging}/cache`, 'Acquire::Languages=none'];
  // Run by root, apt changes to a user of its own, which cannot enter this folder and which a container may forbid.
  settings.push('APT::Sandbox::User=root');
  const apt = (...args: string[]): Promise<string> =>
    run('apt-get', '-q', '-c', config, ...settings.flatMap((setting) => ['-o', setting]), ...args);

  // One broken third-party source fails the update, though the distribution's own lists arrived.
  const updateFailure = await apt('update').then(
    () => undefined,
    (error: unknown) => error,
  );
  const plan = await apt('install', '--simulate', '--no-install-recommends', PACKAGE).catch((error: unknown) => {
    throw updateFailure ?? error;
  });
  await apt('download', ...new Set([PACKAGE, ...(plan.match(/(?<=^Inst )\S+/gm) ?? [])]));
  return (await readdir(staging)).filter((name) => name.endsWith('.deb'));
}

async function publish(unpacked: string, root: string): Promise<void> {
  try {
    await rename(unpacked, root);
  } catch {
    if (await unpackedServer(root)) return;
    await rename(root, `${unpacked}.damaged`).catch(() => {});
    await rename(unpacked, root).catch(async (error: unknown) => {
      if (!(await unpackedServer(root))) throw error;
    });
  }
}

async function removeAbandonedDownloads(cache: string): Promise<void> {
  for (const name of await readdir(cache)) {
    if (!name.startsWith(STAGING_PREFIX)) continue;
    const folder = join(cache, name);
    const info = await stat(folder).catch(() => undefined);
    if (info && Date.now() - info.mtimeMs > ABANDONED_AFTER_MS) await rm(folder, { recursive: true, force: true });
  }
}
