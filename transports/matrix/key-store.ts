import 'fake-indexeddb/auto';
import { randomUUID } from 'node:crypto';
import { basename } from 'node:path';
import { deserialize, serialize } from 'node:v8';
import { UserError } from '../../src/infra/errors.ts';
import { type DatabaseDump, dropDatabases, dumpDatabases, restoreDatabases } from './indexed-db.ts';
import { readIfPresent, writePrivately } from './private-files.ts';

/** The crypto library stores its keys only in IndexedDB, which Node lacks. This is one in memory, backed by a file. */
export interface KeyStore {
  /** The database name that the crypto library opens. */
  name: string;
  /** Calls must not overlap. */
  save(): Promise<void>;
  close(): void;
}

function parse(path: string, content: Buffer): DatabaseDump[] {
  try {
    return deserialize(content);
  } catch {
    throw new UserError(
      `matrix/${basename(path)} in the data folder is damaged. Restore it, or delete it to start as a new device.`,
    );
  }
}

export async function openKeyStore(path: string): Promise<KeyStore> {
  const name = randomUUID();
  let saved = readIfPresent(path);
  if (saved) await restoreDatabases(name, parse(path, saved));
  return {
    name,
    async save(): Promise<void> {
      const content = serialize(await dumpDatabases(name));
      if (saved?.equals(content)) return;
      await writePrivately(path, content);
      saved = content;
    },
    close: () => void dropDatabases(name),
  };
}
