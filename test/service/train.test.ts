import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { type Bot, pauseAt, prepareBot, type Setup } from '../support/service.ts';

/** Stories that already wait in merge, each with a branch that writes its files. Their agents are never answered. */
async function withWaiting(changes: Record<string, string>[], setup: Setup = {}) {
  const bot = await prepareBot(setup);
  for (const [index, files] of changes.entries()) {
    const id = index + 1;
    bot.repo.git('checkout', '-b', `feature/story-${id}_story_sample`, 'main');
    bot.repo.commit(files, `Work on ${id}`);
    bot.addStory({ id, stage: 'merge', plan: () => new Promise(() => {}) });
  }
  bot.repo.git('checkout', 'main');
  return bot;
}

const sound = (count: number) => Array.from({ length: count }, (_, index) => ({ [`${index + 1}.txt`]: 'fine\n' }));

async function expectLanded(bot: Bot, ids: number[]) {
  for (const id of ids) await bot.reaches(id, 'done');
  expect(bot.repo.gained()).toEqual(ids.map((id) => `Story ${id}: Sample ${id}`));
  expect(bot.gateRuns(), 'every tip of the base was tested').toEqual(expect.arrayContaining(bot.repo.tips()));
  for (const id of ids) expect(await bot.story(id)).toMatchObject({ retries: 0, status: null, costUsd: 0 });
}

async function promptFor(bot: Bot, id: number, role: string) {
  await expect.poll(() => bot.coder.prompts(id, role)).toHaveLength(1);
  return bot.coder.prompts(id, role)[0].lastUserText;
}

test('stories that wait together are tested once, and land in one step with a commit each', async () => {
  const bot = await withWaiting(sound(5));
  await bot.start();

  await expectLanded(bot, [1, 2, 3, 4, 5]);

  expect(bot.gateRuns()).toEqual([bot.repo.git('rev-parse', 'main^{tree}')]);
  expect(bot.repo.git('log', '--format=', '--name-only', '-5', '--reverse')).toBe('1.txt\n2.txt\n3.txt\n4.txt\n5.txt');
  await bot.announces(`Landed as ${bot.repo.git('rev-parse', '--short=7', 'main~2')}`);
});

test('a bad story goes back to its coder with its own output, and the rest land', async () => {
  const bot = await withWaiting(sound(5).with(2, { '3.txt': 'BROKEN\n' }).with(3, { '4.txt': 'BROKEN\n' }));
  await bot.start();

  await expectLanded(bot, [1, 2, 5]);

  const prompt = await promptFor(bot, 4, 'coder');
  expect(prompt).toContain('4.txt:BROKEN');
  expect(prompt).not.toContain('3.txt');
  expect(await bot.story(3)).toMatchObject({ stage: 'current', retries: 1 });
  for (const tip of bot.repo.tips()) {
    expect(bot.repo.git('ls-tree', '--name-only', tip)).not.toMatch(/[34]\.txt/);
    expect(bot.gateRuns().filter((tree) => tree === tip)).toHaveLength(1);
  }
});

test('of two that fail only together, the first lands and the second goes to the mergemaster', async () => {
  const bot = await withWaiting(sound(4), { gate: 'if [ -e 1.txt -a -e 3.txt ]; then echo "Not both"; exit 1; fi' });
  await bot.start();

  await expectLanded(bot, [1, 2, 4]);

  expect(await promptFor(bot, 3, 'mergemaster')).toContain('Not both');
  expect(await bot.story(3)).toMatchObject({ stage: 'merge', retries: 0 });
});

test('a conflict, a protected file and edits in the checkout hold up only their own stories', async () => {
  const changes = [
    { 'shared.txt': 'one way\n' },
    { 'shared.txt': 'another way\n' },
    { '.mcp.json': '{}\n' },
    { 'readme.txt': 'From the story\n' },
    { '5.txt': 'fine\n' },
  ];
  const bot = await withWaiting(changes);
  bot.repo.write('readme.txt', 'half a thought\n');
  await bot.start();

  await expectLanded(bot, [1, 5]);

  await bot.becomes(3, 'review_hold');
  await bot.announces('uncommitted edits are in the way: readme.txt');
  expect(bot.repo.read('readme.txt')).toBe('half a thought\n');
  await expect.poll(() => bot.coder.prompts(2, 'mergemaster')).toHaveLength(1);
});

test('a story whose work cannot be read meets its error alone, and costs the others nothing', async () => {
  const bot = await withWaiting(sound(3));
  const tree = bot.repo.git('rev-parse', 'feature/story-2_story_sample^{tree}');
  rmSync(join(bot.repo.dir, '.git/objects', tree.slice(0, 2), tree.slice(2)));
  await bot.start();

  await expectLanded(bot, [1, 3]);

  await bot.becomes(2, 'blocked');
  await bot.announces('git fsck');
  expect(bot.log()).not.toMatch(/of story [13] failed/);
});

test('a gate that fails once for no reason costs no story anything', async () => {
  const bot = await withWaiting(sound(4), { gate: 'if mkdir "$NOTES/flaked"; then exit 1; fi' });
  await bot.start();

  await expectLanded(bot, [1, 2, 3, 4]);

  expect(bot.gateRuns()).toHaveLength(4);
  expect(bot.coder.requests).toEqual([]);
});

test('after a kill in mid-batch each story lands once, and what had passed is not tested again', async () => {
  const thirdRun = `if [ "$(wc -l < "$NOTES/gate-runs")" -eq 3 ]; then ${pauseAt('$NOTES', 'gate')}; fi`;
  const bot = await withWaiting(sound(4).with(3, { '4.txt': 'BROKEN\n' }), { gate: thirdRun });
  await bot.start();
  await bot.noted('gate');
  await bot.kill();
  expect(bot.repo.gained()).toEqual([]);
  await bot.start();

  await expectLanded(bot, [1, 2, 3]);

  const [, firstTwo] = bot.gateRuns();
  expect(bot.gateRuns().filter((tree) => tree === firstTwo)).toHaveLength(1);
});

test('a story that is stopped while its train is tested does not land, and the rest are tested without it', async () => {
  const bot = await withWaiting(sound(3), { gate: pauseAt('$NOTES', 'gate') });
  await bot.start();
  await bot.noted('gate');
  expect((await bot.say('status 2')).text).toContain('together with story 1');
  await bot.say('stop 2');
  bot.note('gate-go');

  await expectLanded(bot, [1, 3]);

  expect(await bot.story(2)).toMatchObject({ stage: 'backlog' });
});
