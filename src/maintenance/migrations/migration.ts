import type { Bytes, StoredKey } from '../backup/contents.ts';

/** One step from a format to the next. It is never changed once released, so it must not use today's types or code. */
export interface Migration {
  /** What it does, for the log: "group the fields of each story". */
  summary: string;
  /** The keys that it may read, change, add or remove, without the project's prefix. A final `*` matches any ending. */
  keys: string[];
  /** A pure function from those keys to what they become. A key that it leaves out is deleted. */
  migrate(keys: StoredKey[]): StoredKey[];
}

/** Changes the JSON in a string, or in each value of a hash or list. The key keeps its time to live. */
export function rewriteJson<Old>(key: StoredKey, change: (old: Old) => unknown): StoredKey {
  function rewrite(json: Bytes): string {
    if (typeof json !== 'string') throw new Error(`${key.name} holds bytes that are not text`);
    try {
      return JSON.stringify(change(JSON.parse(json)));
    } catch (cause) {
      throw new Error(`${key.name} holds a value that cannot be converted: ${cause}`, { cause });
    }
  }
  if (key.type === 'string') return { ...key, value: rewrite(key.value) };
  if (key.type === 'list') return { ...key, value: key.value.map(rewrite) };
  if (key.type === 'hash') return { ...key, value: key.value.map(([field, json]) => [field, rewrite(json)]) };
  throw new Error(`${key.name} is a ${key.type}, not a string, hash or list`);
}
