import { stringify } from 'smol-toml';
import { expect, onTestFinished, test } from 'vitest';
import { type ModelReply, type ModelRequest, startModelServer } from '../../cli/demo/model-server.ts';
import { never } from '../agents/clis/support.ts';
import { heard, SPECS } from '../conversation/harness.ts';
import { commits } from '../support/coder.ts';
import { gangline, prepareBot } from '../support/service.ts';

const call = (name: string, input: object): ModelReply => ({ tool: `mcp__gangline__${name}`, input });

/** `talk` plays the conversation's model. A coder writes login.txt. */
async function prepareTalk(talk: (request: ModelRequest) => ModelReply | Promise<ModelReply>) {
  const bot = await prepareBot({ files: SPECS });
  const model = await startModelServer((request) => {
    if (request.hasTools && heard(request)) return talk(request);
    const isCoder = request.lastUserText.includes('<story id=');
    return isCoder ? { tool: 'Bash', input: { command: commits('login.txt', 'fixed') } } : { text: 'Finished.' };
  });
  onTestFinished(model.close);
  const account = [{ name: 'main', api_key: 'made-up-key', base_url: model.url }];
  bot.repo.write('.gangline/bot.toml', stringify({ ...bot.botConfig, account }));
  return bot;
}

test('a conversation creates and starts a story, which lands', async () => {
  const moves = [
    call('create_story', { name: 'Fix the login', type: 'bug', acceptance_criteria: ['People can log in'] }),
    call('start_agent', { story_id: 1 }),
  ];
  const bot = await prepareTalk(() => moves.shift() ?? { text: 'I made **story 1** and started it.' });
  await bot.start();
  await bot.slack.mention(bot.url(), 'make a story for the login bug and start it', { thread: '1.1' });

  await expect.poll(() => bot.slack.channel()).toContain('I made story 1 and started it.');
  await bot.reaches(1, 'done');
  expect(bot.repo.onMain('login.txt')).toBe('fixed');
  expect(bot.slack.versions.find(({ thread_ts }) => thread_ts === '1.1')?.shown).toBe('Thinking…');
  expect(bot.slack.channel()).not.toContain('Thinking…');
});

test('a turn that is killed goes on after a restart, knowing what it has done, and is answered once', async () => {
  let isStuck = false;
  let resumed = '';
  const bot = await prepareTalk((request) => {
    if (heard(request) === 'are you there?') return { text: 'I am here.' };
    if (request.transcript.includes('Tonight it is')) return { text: 'A second answer.' };
    if (request.transcript.includes('set_timer {')) return { text: 'Tonight it is.' };
    if (request.lastUserText.includes('You were interrupted')) {
      resumed = request.transcript;
      return call('set_timer', { story_id: 1, when: 'in 8h' });
    }
    if (!request.followsTool) return call('create_story', { name: 'Fix the login' });
    isStuck = true;
    return never();
  });
  await bot.start('--no-worker');
  await bot.slack.mention(bot.url(), 'make a story for the login bug and start it tonight');
  await expect.poll(() => isStuck).toBe(true);
  await expect.poll(() => bot.slack.channel()).toContain('Thinking…');
  expect((await bot.say('status')).ok).toBe(true);
  await bot.kill();

  await bot.start('--no-worker');
  await expect.poll(() => bot.slack.channel()).toContain('Tonight it is.');
  expect(resumed).toContain('create_story {"name":"Fix the login"}');
  expect((await bot.api('/api/stories')).stories).toHaveLength(1);
  expect((await bot.say('timer list')).text).toContain('Fix the login');

  const said = await gangline(['say', 'are you there?'], { cwd: bot.repo.dir, env: bot.env });
  expect(said).toMatchObject({ code: 0, stdout: 'I am here.\n' });
  expect(bot.slack.channel().filter((text) => /Tonight it is|second answer|Thinking/.test(text))).toHaveLength(1);
});
