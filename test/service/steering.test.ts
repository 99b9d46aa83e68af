import { expect, test } from 'vitest';
import { commits } from '../support/coder.ts';
import { pauseAt, prepareBot, processesIn } from '../support/service.ts';

test('a spec and a skill reach the coder, and tell changes its result in the same session', async () => {
  const bot = await prepareBot({
    files: { '.gangline/specs/00_CONTEXT.md': 'A paint shop.\n' },
    stories: [{ id: 1, name: 'Choose a colour', stage: 'current' }],
  });
  bot.repo.write('.gangline/specs/tech/STACK.md', 'Plain text files only.\n');
  bot.repo.write(
    '.gangline/skills/paint.md',
    '---\ndescription: Trigger on "colour"\n---\nName colours in lower case.',
  );
  bot.repo.write('.gangline/skills/sql.md', '---\ndescription: Trigger on "migration"\n---\nNever drop a table.');
  bot.coder.plans.set(1, ({ prompt }) =>
    prompt.includes('Make it green')
      ? commits('colour.txt', 'green')
      : `${pauseAt(bot.notes, 'first-try')}; ${commits('colour.txt', 'red')}`,
  );
  await bot.start();
  await bot.noted('first-try');
  const first = bot.coder.prompts(1)[0]?.lastUserText;
  for (const part of ['Read .gangline/specs/00_CONTEXT.md', 'Plain text files only.', 'Name colours in lower case.']) {
    expect(first).toContain(part);
  }
  expect(first).not.toContain('Never drop a table.');
  expect((await bot.say('skills')).text).toContain('paint · used in 1 story · no outcome yet');

  expect((await bot.say('tell 1 Make it green')).text).toContain('gets that now');
  await bot.reaches(1, 'done');
  expect(bot.repo.onMain('colour.txt')).toBe('green');
  // Only the same session still holds the command that the first prompt led to.
  expect(bot.coder.prompts(1)[1]?.transcript).toContain('first-try-go');
  expect(await bot.story(1)).toMatchObject({ retries: 0 });
  expect((await bot.say('skills')).text).toContain('paint · used in 1 story · 100% success');
  expect((await bot.say('diff 1')).text).toContain('+green');
  expect((await bot.say('log 1')).text).toContain('Finished.');
});

test('delete asks, stops the agent and removes the file; putting the file back restores the work', async () => {
  const bot = await prepareBot({ stories: [{ id: 1, stage: 'current' }] });
  bot.coder.plans.set(1, `${commits('draft.txt', 'half done')}; ${pauseAt(bot.notes, 'drafted')}`);
  const agents = () => processesIn(bot.scratch).filter(({ command }) => /claude|drafted-go/.test(command));
  await bot.start();
  await bot.noted('drafted');
  const file = bot.repo.read(bot.storyPath(1, 'current')) ?? '';

  expect(await bot.say('delete 1')).toMatchObject({ ok: false, text: expect.stringContaining('is working on it') });
  if (process.platform === 'linux') expect(agents()).not.toEqual([]);
  expect((await bot.say('delete 1 confirm')).ok).toBe(true);
  await expect.poll(agents).toEqual([]);
  await expect.poll(() => bot.repo.has(bot.storyPath(1, 'current'))).toBe(false);
  const kept = () => bot.repo.git('for-each-ref', '--format=%(refname)', 'refs/gangline/*/1/attempts/*');
  await expect.poll(kept).not.toBe('');
  expect(bot.repo.git('show', `${kept()}:draft.txt`)).toBe('half done');

  bot.repo.write(bot.storyPath(1, 'backlog'), file);
  await bot.reaches(1, 'backlog');
  await expect.poll(async () => (await bot.say('diff 1')).text).toContain('+half done');
  expect(bot.repo.gained()).toEqual([]);
});
