import { lstatSync, readdirSync, readFileSync, statSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { replaceFile } from '../../../src/infra/files/replace-file.ts';
import { scratchFolder } from '../../config/scratch-project.ts';

function folderWith(others: Record<string, string> = {}) {
  const folder = scratchFolder({ file: 'old', ...others });
  const file = join(folder, 'file');
  const contents = () =>
    Object.fromEntries(readdirSync(folder).map((name) => [name, readFileSync(join(folder, name), 'utf8')]));
  return { folder, file, contents };
}

test.each(['file', 'folder', 'none'] as const)('replaces, and leaves no draft (flush: %s)', async (flush) => {
  const { file, contents } = folderWith();
  await replaceFile(file, 'new', { flush });
  expect(contents()).toEqual({ file: 'new' });
});

test.each([0o600, 0o666])('gives the file the mode %i, whatever the umask', async (mode) => {
  const { file } = folderWith();
  await replaceFile(file, 'new', { mode });
  expect(statSync(file).mode & 0o777).toBe(mode);
});

test('a write that fails half-way shows only in a private draft, which is then removed', async () => {
  const { folder, file, contents } = folderWith();
  async function* failing() {
    yield 'half';
    const draft = readdirSync(folder).find((name) => /^file\.\w+\.draft$/.test(name)) as string;
    expect(contents()).toEqual({ file: 'old', [draft]: 'half' });
    expect(statSync(join(folder, draft)).mode & 0o777).toBe(0o600);
    throw new Error('The source broke.');
  }
  await expect(replaceFile(file, failing(), { mode: 0o600 })).rejects.toThrow('The source broke.');
  expect(contents()).toEqual({ file: 'old' });
});

test('of several writers at once, one wins whole', async () => {
  const { file, contents } = folderWith();
  const texts = ['a', 'b', 'c', 'd'].map((letter) => letter.repeat(1_000_000));
  await Promise.all(texts.map((text) => replaceFile(file, text)));
  expect(Object.values(contents()).map((text) => texts.includes(text))).toEqual([true]);
});

test('keeps the old content if onlyIf says no', async () => {
  const { file, contents } = folderWith();
  await replaceFile(file, 'refused', { onlyIf: () => false });
  expect(contents()).toEqual({ file: 'old' });
  await replaceFile(file, 'new', { onlyIf: async () => true });
  expect(contents()).toEqual({ file: 'new' });
});

test('follows no link, whether it is in the place of the file or of a fixed draft', async () => {
  const { folder, file, contents } = folderWith();
  const [link, draft] = [join(folder, 'link'), join(folder, 'left-over')];
  for (const path of [link, draft]) symlinkSync(file, path);
  await replaceFile(link, 'new', { draft });
  expect(contents()).toEqual({ file: 'old', link: 'new' });
  expect(lstatSync(link).isFile()).toBe(true);
});
