import { FORMAT_KEY } from '../../infra/redis/format.ts';
import type { StoredKey } from './contents.ts';

/** What backups need of the migrations. */
export interface Migrator {
  /** The format that this Gangline reads and writes. */
  current: number;
  /** Gives the keys in the current format. Only then may stories be read from them. */
  migrate(keys: StoredKey[]): StoredKey[];
}

export function formatOf(keys: StoredKey[]): string | undefined {
  return keys.find(({ name }) => name === FORMAT_KEY)?.value.toString();
}

export function withFormat(keys: StoredKey[], format: number): StoredKey[] {
  return [{ name: FORMAT_KEY, type: 'string', value: `${format}` }, ...keys.filter(({ name }) => name !== FORMAT_KEY)];
}
