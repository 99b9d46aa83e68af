import { indexedDB } from 'fake-indexeddb';

type KeyPath = string | string[];

interface StoreDump {
  name: string;
  keyPath: KeyPath | null;
  autoIncrement: boolean;
  indexes: { name: string; keyPath: KeyPath; unique: boolean; multiEntry: boolean }[];
  keys: unknown[];
  values: unknown[];
}

export interface DatabaseDump {
  /** The database's name after the prefix. */
  suffix: string;
  version: number;
  stores: StoreDump[];
}

// The part of IndexedDB's types that is used here. The full types come only with the browser's globals.
interface IdbRequest<Result> {
  result: Result;
  error: unknown;
  onsuccess: () => void;
  onerror: () => void;
  onupgradeneeded: () => void;
}

interface IdbObjectStore extends Pick<StoreDump, 'name' | 'keyPath' | 'autoIncrement'> {
  indexNames: Iterable<string>;
  index(name: string): StoreDump['indexes'][number];
  createIndex(name: string, keyPath: KeyPath, options: object): unknown;
  getAllKeys(): IdbRequest<unknown[]>;
  getAll(): IdbRequest<unknown[]>;
  put(value: unknown, key: unknown): unknown;
}

interface IdbDatabase {
  version: number;
  objectStoreNames: Iterable<string>;
  transaction(stores: string[]): { objectStore(name: string): IdbObjectStore };
  createObjectStore(name: string, options: object): IdbObjectStore;
  close(): void;
}

const factory = indexedDB as unknown as {
  databases(): Promise<{ name: string }[]>;
  open(name: string, version?: number): IdbRequest<IdbDatabase>;
  deleteDatabase(name: string): unknown;
};

function resultOf<Result>(request: IdbRequest<Result>): Promise<Result> {
  return new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });
}

async function namesWith(prefix: string): Promise<string[]> {
  return (await factory.databases()).map(({ name }) => name).filter((name) => name.startsWith(prefix));
}

async function dumpStore(store: IdbObjectStore): Promise<StoreDump> {
  const indexes = [...store.indexNames].map((name) => {
    const { keyPath, unique, multiEntry } = store.index(name);
    return { name, keyPath, unique, multiEntry };
  });
  const [keys, values] = await Promise.all([resultOf(store.getAllKeys()), resultOf(store.getAll())]);
  return { name: store.name, keyPath: store.keyPath, autoIncrement: store.autoIncrement, indexes, keys, values };
}

function restoreStore(database: IdbDatabase, { name, keyPath, autoIncrement, indexes, keys, values }: StoreDump): void {
  const store = database.createObjectStore(name, { keyPath, autoIncrement });
  for (const index of indexes) store.createIndex(index.name, index.keyPath, index);
  for (const [position, value] of values.entries()) store.put(value, keyPath === null ? keys[position] : undefined);
}

/** Each database is read in one transaction, so that its dump is consistent. */
export async function dumpDatabases(prefix: string): Promise<DatabaseDump[]> {
  const dumps: DatabaseDump[] = [];
  for (const name of await namesWith(prefix)) {
    const database = await resultOf(factory.open(name));
    const storeNames = [...database.objectStoreNames];
    const transaction = database.transaction(storeNames);
    const stores = await Promise.all(storeNames.map((store) => dumpStore(transaction.objectStore(store))));
    database.close();
    dumps.push({ suffix: name.slice(prefix.length), version: database.version, stores });
  }
  return dumps;
}

export async function restoreDatabases(prefix: string, dumps: DatabaseDump[]): Promise<void> {
  for (const { suffix, version, stores } of dumps) {
    const opening = factory.open(prefix + suffix, version);
    opening.onupgradeneeded = () => {
      for (const store of stores) restoreStore(opening.result, store);
    };
    (await resultOf(opening)).close();
  }
}

export async function dropDatabases(prefix: string): Promise<void> {
  for (const name of await namesWith(prefix)) factory.deleteDatabase(name);
}
