import { renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { loadProjectConfig } from '../../config/project.ts';
import { watchConfig } from '../../config/watch-config.ts';
import { scratchProject } from './scratch-project.ts';

async function watch(toml?: string, beforeLoad = (_file: string) => {}) {
  const location = scratchProject(toml === undefined ? { '.gangline/other': '' } : { '.gangline/project.toml': toml });
  const file = join(location.root, '.gangline/project.toml');
  const events: string[] = [];
  const live = await watchConfig({
    files: [file],
    pollMs: 25,
    async load() {
      beforeLoad(file);
      return (await loadProjectConfig(location, { baseBranch: 'main' })).maxCoders;
    },
    onChange: (next, previous) => events.push(`${previous} to ${next}`),
    onError: (error) => events.push(error.message),
  });
  onTestFinished(live.close);
  return { file, events, live };
}

test('the first load throws', async () => {
  await expect(watch('max_coders = x')).rejects.toThrow('line 1');
});

test('follows a file that is created later, then replaced by rename', async () => {
  const { file, events, live } = await watch();
  writeFileSync(file, 'max_coders = 5');
  await expect.poll(live.current).toBe(5);
  writeFileSync(`${file}.new`, 'max_coders = 6');
  renameSync(`${file}.new`, file);
  await expect.poll(() => events).toEqual(['3 to 5', '5 to 6']);
});

test('a broken edit is reported once, and the last good value stays', async () => {
  const { file, events, live } = await watch('max_coders = 5');
  writeFileSync(file, 'max_coder = 6');
  await expect.poll(() => events).toHaveLength(1);
  // A second watcher's change shows that several more polls have gone by.
  const clock = await watch('max_coders = 1');
  writeFileSync(clock.file, 'max_coders = 22');
  await expect.poll(clock.live.current).toBe(22);
  expect(live.current()).toBe(5);
  writeFileSync(file, 'max_coders = 6');
  await expect.poll(() => events).toEqual([expect.stringContaining('Did you mean max_coders?'), '5 to 6']);
});

test.each([
  ['emptied', (file: string) => writeFileSync(file, '')],
  ['deleted', (file: string) => rmSync(file)],
])('a file that is %s never brings the defaults back', async (_, lose) => {
  const { file, events } = await watch('max_coders = 5');
  lose(file);
  await expect.poll(() => events).toHaveLength(1);
  writeFileSync(file, 'max_coders = 6');
  await expect.poll(() => events).toEqual([expect.stringContaining('is empty or missing'), '5 to 6']);
});

test('a load that meets the start of another save is thrown away', async () => {
  const saves = [undefined, '', undefined];
  const { file, events } = await watch('max_coders = 5', (path) => {
    const content = saves.shift();
    if (content !== undefined) writeFileSync(path, content);
  });
  writeFileSync(file, 'max_coders = 66');
  await expect.poll(() => events).toEqual([expect.stringContaining('is empty or missing')]);
});
