import { stat } from 'node:fs/promises';
import { setTimeout as delay } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { ConfigError } from './config-error.ts';

export interface WatchedConfig<T> {
  current(): T;
  close(): void;
}

const POLL_MS = 250;
/** A slow save may leave a file empty or missing for this many polls before that is reported. */
const POLLS_TO_REAPPEAR = 8;

/** For each file, a string that any save changes; undefined for a file that is missing or empty. */
type Stamps = (string | undefined)[];

/**
 * Loads a value, and again whenever one of its files is saved. Only the first load throws: after that a broken,
 * emptied or deleted file is reported once, and the last good value stays.
 */
export async function watchConfig<T>(options: {
  files: string[];
  load(): Promise<T>;
  onChange(next: T, previous: T): void;
  onError(error: Error): void;
  pollMs?: number;
}): Promise<WatchedConfig<T>> {
  const readStamps = (): Promise<Stamps> => Promise.all(options.files.map(stampOf));
  let inForce = await readStamps();
  let value = await options.load();
  let handled = inForce;
  let closed = false;

  async function reload(stamps: Stamps): Promise<void> {
    const [result] = await Promise.allSettled([options.load()]);
    // If a save began meanwhile, what was read may be half a file.
    if (!isDeepStrictEqual(await readStamps(), stamps) || closed) return;
    handled = stamps;
    if (result.status === 'rejected') throw result.reason;
    inForce = stamps;
    if (isDeepStrictEqual(result.value, value)) return;
    const previous = value;
    value = result.value;
    options.onChange(value, previous);
  }

  async function handleChange(stamps: Stamps, quietPolls: number): Promise<void> {
    const gone = options.files.find((_, index) => inForce[index] && !stamps[index]);
    if (!gone) return reload(stamps);
    if (quietPolls < POLLS_TO_REAPPEAR) return;
    handled = stamps;
    throw new ConfigError(`${gone} is empty or missing. Put it back, or restart Gangline to do without it.`);
  }

  // Polling by path follows renames and links, and works on file systems that send no events.
  async function poll(): Promise<void> {
    let seen = inForce;
    let quietPolls = 0;
    while (!closed) {
      await delay(options.pollMs ?? POLL_MS, undefined, { ref: false });
      const stamps = await readStamps();
      quietPolls = isDeepStrictEqual(stamps, seen) ? quietPolls + 1 : 0;
      seen = stamps;
      if (closed || quietPolls === 0 || isDeepStrictEqual(stamps, handled)) continue;
      await handleChange(stamps, quietPolls).catch((error) =>
        options.onError(error instanceof Error ? error : new Error(String(error))),
      );
    }
  }

  void poll();
  return {
    current: () => value,
    close: () => {
      closed = true;
    },
  };
}

async function stampOf(file: string): Promise<string | undefined> {
  const stats = await stat(file, { bigint: true }).catch(() => undefined);
  return stats?.size ? `${stats.ino}:${stats.size}:${stats.mtimeNs}:${stats.ctimeNs}` : undefined;
}
