import { readdirSync, readFileSync, statSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { expect, test } from 'vitest';
import { plant } from '../infra/sandbox/support.ts';
import { commits } from '../support/coder.ts';
import { CODEX_MODEL } from '../support/codex-model.ts';
import { type Bot, prepareBot, processesIn } from '../support/service.ts';

const MB = 2 ** 20;
const HEAP_CAP_MB = 192;
/** Node's cap leaves out buffers, which is where a flood of output would pile up. */
const RESIDENT_CAP_MB = 640;

const PATIENTLY = { timeout: 180_000, interval: 500 };

const flood = (megabytes: number) => `head -c ${megabytes * MB} /dev/zero | tr '\\0' x`;

function mostResidentMb(bot: Bot) {
  const service = processesIn(bot.repo.dir).find(({ command }) => command.includes(' serve'));
  return Number(readFileSync(`/proc/${service?.pid}/status`, 'utf8').match(/VmHWM:\s*(\d+)/)?.[1]) / 1024;
}

function largestLogMb(bot: Bot, id: number) {
  const logs = join(bot.dataDir(), 'logs', String(id));
  return Math.max(...readdirSync(logs).map((name) => statSync(join(logs, name)).size)) / MB;
}

async function expectInputToBeRefused(bot: Bot) {
  expect((await bot.slack.payload(bot.url(), { text: 'x'.repeat(5_000_000) })).status).toBe(413);

  for (const _ of [1, 2, 3]) await bot.slash('help');
  await expect.poll(() => bot.slack.privateReplies().at(-1)).toContain('commands_per_minute');

  for (const id of [7, 8, 9]) await bot.announces(`${id}_story_sample.md`);
  expect(await bot.say(`new Huge\n${'x'.repeat(1_000_001)}`)).toMatchObject({ ok: false });

  const timers = await Promise.all(Array.from({ length: 200 }, (_, at) => bot.say(`timer every ${at + 2}h status`)));
  expect(timers.filter(({ ok }) => !ok)).toEqual([]);
  expect(await bot.say('timer every 300h status')).toMatchObject({ ok: false, text: expect.stringContaining('200') });
}

// It reads /proc.
test.runIf(process.platform === 'linux')(
  'under a memory cap, floods of output, a gate that never ends and input past each limit harm nothing',
  { timeout: 300_000 },
  async () => {
    const agent = [
      { name: 'coder-1', stage: 'coder' },
      { name: 'loud', stage: 'coder', model: CODEX_MODEL },
    ];
    const bot = await prepareBot({
      gate: `[ ! -e loud.txt ] || ${flood(1024)}\n[ ! -e endless.txt ] || sleep 9999`,
      project: { agent },
      bot: { commands_per_minute: 2 },
      stories: [
        { id: 1, plan: commits('loud.txt', 'a') },
        { id: 3, frontMatter: 'agent: loud' },
      ],
    });
    // No real CLI can be made to print a line that is too long to be read.
    plant(join(bot.scratch, 'bin/codex'), `#!/bin/sh\n${flood(33)}; ${flood(17)} | fold -w 20000; echo; sleep 9998`);
    const PATH = join(bot.scratch, 'bin') + delimiter + bot.env.PATH;
    Object.assign(bot.env, { PATH, NODE_OPTIONS: `--max-old-space-size=${HEAP_CAP_MB}` });
    const aliases = [...'bcdefghij'].map((name, at) => `${name}: &${name} [${Array(9).fill(`*${'abcdefghi'[at]}`)}]`);
    bot.repo.write(bot.storyPath(7, 'backlog'), `---\na: &a [1]\n${aliases.join('\n')}\ndepends_on: *j\n---\n`);
    bot.repo.write(bot.storyPath(8, 'backlog'), `---\nname: Deep\ndepends_on: ${'['.repeat(30_000)}\n---\n`);
    bot.repo.write(bot.storyPath(9, 'backlog'), 'x'.repeat(50_000_000));
    await bot.start();
    const running = (text: string) => processesIn(bot.scratch).filter(({ command }) => command.includes(text));

    await expectInputToBeRefused(bot);

    for (const id of [1, 3]) await bot.say(`start ${id}`);
    await expect.poll(() => running('sleep 9998'), PATIENTLY).not.toEqual([]);
    await bot.say('stop 3');
    await expect.poll(() => bot.story(1), PATIENTLY).toMatchObject({ stage: 'done' });
    expect([largestLogMb(bot, 1), largestLogMb(bot, 3)].map(Math.floor)).toEqual([16, 16]);

    const file = '.gangline/project.toml';
    const settings = bot.repo.read(file);
    bot.repo.write(file, `${'#'.repeat(2 * MB)}\n${settings}`);
    await bot.announces('project.toml');
    bot.repo.commit({ [file]: `gate_timeout_secs = 1\n${settings}` });
    await expect.poll(bot.log).toContain('Reloaded');
    bot.addStory({ id: 2, stage: 'current', frontMatter: 'retry_count: 2', plan: commits('endless.txt', 'b') });
    await bot.announces('did not end within 1 s');
    expect(running('sleep 999')).toEqual([]);
    expect(mostResidentMb(bot)).toBeLessThan(RESIDENT_CAP_MB);
  },
);
