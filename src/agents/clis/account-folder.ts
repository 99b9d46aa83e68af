import { join, resolve } from 'node:path';
import type { AccountConfig } from '../../../config/types.ts';
import { fingerprint } from '../../infra/text.ts';

/** Where a CLI keeps this account's sessions: its `config_dir`, or else a private folder in the data folder. */
export function accountFolder({ name, configDir }: AccountConfig, dataDir: string): string {
  if (configDir) return resolve(configDir);
  const digest = fingerprint(name).slice(0, 8);
  return join(dataDir, 'accounts', `${name.replace(/\W/g, '-').slice(0, 40)}-${digest}`);
}
