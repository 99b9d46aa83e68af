import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { linesOf, needBubblewrap, plant, probe } from '../infra/sandbox/support.ts';
import { commits } from '../support/coder.ts';
import { type Bot, pauseAt, prepareBot, processesIn } from '../support/service.ts';

function setMode(bot: Bot, mode: string) {
  const file = '.gangline/project.toml';
  bot.repo.commit({ [file]: bot.repo.read(file)?.replace(/sandbox = "\w+"/, `sandbox = "${mode}"`) ?? '' });
}

test('each guard holds for agent and gate, the same probes work with the sandbox off, and nothing outlives the service', async (context) => {
  await needBubblewrap(context);
  const bot = await prepareBot({
    project: { sandbox: 'required' },
    accounts: [],
    gate: 'sh "$NOTES/probe" > "$NOTES/gate"',
  });
  const { HOME } = bot.env;
  plant(join(HOME, '.claude.json'), '{"primaryApiKey":"made-up-own-key"}');
  plant(join(HOME, '.claude/mine'));
  Object.assign(bot.env, { ANTHROPIC_BASE_URL: bot.coder.url });
  await bot.start();

  const data = bot.dataDir();
  const socket = readdirSync(join(data, 'redis'), { withFileTypes: true }).find((entry) => entry.isSocket())?.name;
  const service = processesIn(bot.repo.dir).find(({ command }) => command.includes('serve'))?.pid;
  const reads = (path: string) => `grep -q planted ${plant(path)}`;
  const allowed = {
    worktree: 'touch made && rm made',
    history: 'git cat-file -p HEAD:readme.txt',
    'own home': 'touch ~/made',
    tmp: 'rm "$(mktemp)"',
  };
  const signIn = { 'sign-in': 'cat ~/.claude/mine && grep made-up-own-key ~/.claude.json' };
  const guarded = {
    'bot.toml': `cat ${bot.repo.dir}/.gangline/bot.toml`,
    "user's checkout": `touch -c ${bot.repo.dir}/readme.txt && cat ${bot.repo.dir}/readme.txt`,
    "user's home": reads(join(HOME, 'secrets/slack-token')),
    "machine's tmp": reads(join(bot.scratch, 'loose')),
    'data folder': reads(join(data, 'logs/planted')),
    'other account': reads(join(data, 'accounts/other/.credentials.json')),
    'other story': reads(join(data, 'stories/99/worktree/file')),
    "Gangline's notes": `cat ${data}/stories/*/notes.json`,
    'write the mirror': `touch ${data}/mirror.git/objects/made`,
    'Redis socket': `node -e "net.connect('${data}/redis/${socket}', process.exit)"`,
    "service's environment": `grep GANGLINE_DATA_DIR /proc/${service}/environ`,
  };
  bot.note('probe', probe({ ...allowed, ...signIn, ...guarded }));
  async function findings(id: number) {
    bot.addStory({
      id,
      stage: 'current',
      plan: `sh ${bot.notes}/probe > ${bot.notes}/agent; ${commits(`${id}.txt`, 'ok')}`,
    });
    await bot.reaches(id, 'done');
    return ['agent', 'gate'].map((name) => linesOf(readFileSync(join(bot.notes, name), 'utf8')));
  }

  expect(await findings(1)).toEqual([Object.keys({ ...allowed, ...signIn }), Object.keys(allowed)]);
  expect(readdirSync(HOME)).not.toContain('made');

  setMode(bot, 'off');
  await expect.poll(bot.log).toMatch(/Reloaded .*project\.toml/);
  const everything = Object.keys({ ...allowed, ...signIn, ...guarded });
  expect(await findings(2)).toEqual([everything, everything]);

  await bot.stop();
  setMode(bot, 'auto');
  bot.addStory({ id: 3, stage: 'current', plan: `trap '' HUP TERM; ${pauseAt(bot.notes, 'coding')}` });
  await bot.start();
  await bot.noted('coding');
  await bot.kill();
  await expect.poll(() => processesIn(join(data, 'stories'))).toEqual([]);
}, 180_000);

test.runIf(process.platform === 'linux')(
  'where bubblewrap cannot run, auto says so, and required blocks stories with the fix',
  async () => {
    const bot = await prepareBot({ project: { sandbox: 'auto' }, stories: [{ id: 1 }] });
    plant(join(bot.scratch, 'bin/bwrap'), '#!/bin/sh\necho "bwrap: no namespaces" >&2; exit 1');
    bot.env.PATH = `${bot.scratch}/bin:${bot.env.PATH}`;
    await bot.start();
    expect(bot.log()).toMatch(/The sandbox is off, because .*no namespaces/);

    setMode(bot, 'required');
    await expect.poll(bot.log).toMatch(/Reloaded .*project\.toml/);
    await bot.say('start 1');

    await bot.becomes(1, 'blocked');
    await bot.announces('Allow it user namespaces');
    expect(bot.coder.requests).toEqual([]);
  },
);
