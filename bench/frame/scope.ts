import { mkdtemp, realpath, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** What a row starts or makes is undone when it ends, last first, also after a failure. */
export interface Scope {
  defer(undo: () => unknown): void;
  /** A new, empty folder. */
  folder(): Promise<string>;
}

export async function withScope<Value>(work: (scope: Scope) => Promise<Value>): Promise<Value> {
  const undos: (() => unknown)[] = [];

  async function folder(): Promise<string> {
    const path = await realpath(await mkdtemp(join(tmpdir(), 'gb-')));
    undos.push(() => rm(path, { recursive: true, force: true, maxRetries: 5 }));
    return path;
  }

  try {
    return await work({ defer: (undo) => void undos.push(undo), folder });
  } finally {
    for (const undo of undos.reverse()) await Promise.resolve().then(undo).catch(console.error);
  }
}
