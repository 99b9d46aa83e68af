import { randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdir, readdir, readFile, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { z } from 'zod';
import { unlessMissing } from '../../infra/errors.ts';
import { replaceFile } from '../../infra/files/replace-file.ts';
import { parseStored } from '../../infra/redis/stored-json.ts';
import { checkName, isValidName, nameKey, type WrittenAccount, writtenAccount } from './written-account.ts';

const storedAccountSchema = z.object({
  account: writtenAccount,
  /** Sets the order of the accounts. Replacing an account keeps it. */
  addedAt: z.number(),
  /** New with every save, even of the same credential. */
  revision: z.string(),
});

export type StoredAccount = z.infer<typeof storedAccountSchema>;
export type AccountFile = { file: string } & (StoredAccount | { damaged: string });

/** The accounts that were added outside bot.toml. */
export interface AccountFiles {
  /** Oldest first. `damaged` is the name of an account whose file cannot be read. */
  list(): Promise<AccountFile[]>;
  find(name: string): Promise<AccountFile | undefined>;
  save(account: WrittenAccount): Promise<void>;
  remove(name: string): Promise<void>;
}

/** One file for each account, replaced whole, so that writers need no lock and cannot lose each other's accounts. */
export function openAccountFiles(dataDir: string): AccountFiles {
  // The folder's name is stored data, which backups also hold.
  const folder = join(dataDir, 'catalog');
  const fileOf = (name: string): string => join(folder, `${nameKey(checkName(name))}.json`);

  async function find(name: string): Promise<AccountFile | undefined> {
    if (!isValidName(name)) return undefined;
    const file = fileOf(name);
    const text = await readFile(file, 'utf8').catch(unlessMissing);
    return text === undefined ? undefined : { file, ...(parseStored(storedAccountSchema, text) ?? { damaged: name }) };
  }

  return {
    find,
    async list(): Promise<AccountFile[]> {
      // Called every second and for each `status`, and most services have no added accounts.
      if (!existsSync(folder)) return [];
      const files = (await readdir(folder).catch(unlessMissing)) ?? [];
      const found = await Promise.all(files.sort().flatMap((file) => file.match(/^.+(?=\.json$)/)?.map(find) ?? []));
      const rank = (listing: AccountFile): number => ('addedAt' in listing ? listing.addedAt : Number.MAX_VALUE);
      return found.filter((listing) => listing !== undefined).sort((a, b) => rank(a) - rank(b));
    },
    async save(account: WrittenAccount): Promise<void> {
      const [file, earlier] = [fileOf(account.name), await find(account.name)];
      const addedAt = earlier && 'addedAt' in earlier ? earlier.addedAt : Date.now();
      const storedAccount: StoredAccount = { account, addedAt, revision: randomUUID() };
      await mkdir(folder, { recursive: true, mode: 0o700 });
      await replaceFile(file, `${JSON.stringify(storedAccount, null, 2)}\n`, { mode: 0o600 });
    },
    remove: (name) => rm(fileOf(name), { force: true }),
  };
}
