import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { basename } from 'node:path';
import { expect, test } from 'vitest';
import type { StoredKey } from '../../../src/maintenance/backup/contents.ts';
import { withFormat } from '../../../src/maintenance/backup/format.ts';
import {
  migrationBackupDir,
  migrationBackupFile,
  pruneMigrationBackups,
} from '../../../src/maintenance/migrations/backup-files.ts';
import { type Migration, rewriteJson } from '../../../src/maintenance/migrations/migration.ts';
import { createMigrator } from '../../../src/maintenance/migrations/migrator.ts';
import { scratchFolder } from '../../support/repository.ts';

const text = (name: string, value: string): StoredKey => ({ name, type: 'string', value });
const append = (word: string): Migration => ({
  summary: `append ${word}`,
  keys: ['once:*', 'stories'],
  migrate: (keys) => keys.map((key) => rewriteJson(key, (words: string[]) => [...words, word])),
});

test('only the steps after the format of the keys run, in order, once, and on the keys that they name', () => {
  const { migrate, current } = createMigrator([append('two'), append('three'), append('four')]);
  const keys = (json: string): StoredKey[] => [
    text('stories-revision', 'not JSON'),
    { ...text('once:a', json), ttlMs: 5000 },
    { name: 'stories', type: 'hash', value: [['1', json]] },
  ];
  const migrated = migrate(withFormat(keys('[]'), 2));
  expect([current, migrated]).toEqual([4, withFormat(keys('["three","four"]'), 4)]);
  expect(migrate(migrated)).toEqual(migrated);
});

test.each(['3', '0', 'other'])('format %s is refused', (format) => {
  expect(() => createMigrator([append('two')]).migrate([text('format', format)])).toThrow('Upgrade Gangline');
});

test('a step that fails, or writes a key that it did not name, is reported with the key', () => {
  const keys = withFormat([text('once:a', '{')], 1);
  expect(() => createMigrator([append('two')]).migrate(keys)).toThrow(/format 2 \(append two\) failed: once:a/);
  const stray = { ...append('two'), migrate: () => [text('texts', '')] };
  expect(() => createMigrator([stray]).migrate(keys)).toThrow('it writes texts');
});

test('old automatic backups and drafts are removed, but never the newest backup or a stranger', async () => {
  const dataDir = scratchFolder();
  const folder = migrationBackupDir(dataDir);
  await pruneMigrationBackups(dataDir, 0);
  const [first = '', second = '', third = ''] = [1, 2, 3].map((n) => migrationBackupFile(dataDir, 8 + n, n * 1000));
  mkdirSync(folder);
  for (const file of [first, second, third, `${third}.0a.draft`, `${folder}/mine.backup`]) writeFileSync(file, '');

  await pruneMigrationBackups(dataDir, 1500);
  expect(readdirSync(folder).sort()).toEqual([basename(second), basename(third), 'mine.backup']);
  await pruneMigrationBackups(dataDir, 9000);
  expect(readdirSync(folder).sort()).toEqual([basename(third), 'mine.backup']);
});
