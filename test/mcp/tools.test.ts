import { expect, test } from 'vitest';
import { logTail } from '../../cli/output.ts';
import { noteActivity } from '../../src/pipeline/store/activity.ts';
import { serveChat, TOKEN } from '../server/http/harness.ts';
import { useRedis } from '../support/redis.ts';
import { connect } from './client.ts';
import { startTools } from './harness.ts';

const redis = useRedis();

async function asOperator() {
  const db = await redis.database();
  const bot = await startTools(db);
  const { url } = await serveChat(await redis.database(), undefined, { callTool: bot.callTool });
  return { db, bot, url: `${url}/mcp`, mcp: await connect({ url: `${url}/mcp`, token: TOKEN }) };
}

test("the official client calls every tool that /mcp lists, with huskies' arguments", async () => {
  const { db, bot, mcp } = await asOperator();
  const story_id = '1_story_dark_theme';
  const stage = async (id: number) => (await bot.pipeline.story(id)).stage;

  const story = {
    name: 'Dark theme',
    user_story: 'I read at night.',
    acceptance_criteria: ['It is dark', 'It stays'],
  };
  await mcp.text('create_story', story);
  expect(await mcp.json('list_upcoming')).toMatchObject([{ story_id, name: 'Dark theme' }]);
  expect(await mcp.text('show', { story_id: 1 })).toContain('I read at night.');
  expect((await mcp.json('get_story_todos', { story_id })).todos).toEqual(story.acceptance_criteria);

  await mcp.text('set_timer', { story_id, when: 'in 2h' });
  expect(await mcp.text('list_timers')).toContain('Dark theme');
  await mcp.text('cancel_timer', { id: 1 });
  expect(await bot.timers.list()).toEqual([]);

  await mcp.text('start_agent', { story_id, agent_name: 'coder-1' });
  await bot.begin(1, 'code');
  await noteActivity(db, 1, 'coder-1', 'Reading the styles');
  await noteActivity(db, 1, 'gate', 'All green');
  expect(await mcp.json('list_agents')).toMatchObject([{ story_id, agent_name: 'coder-1', status: 'running' }]);
  expect((await mcp.json('get_agent_output', { story_id, agent_name: 'coder-1' })).events).toMatchObject([
    { text: 'Reading the styles' },
  ]);
  await mcp.text('stop_agent', { story_id, agent_name: 'coder-1' });
  expect(await mcp.text('status', { story_id: '#1' })).toContain('current → backlog');

  await mcp.text('record_tests', { story_id, unit: [{ name: 'is dark', status: 'pass' }], integration: [] });
  expect(await mcp.json('ensure_acceptance', { story_id })).toEqual({ accepted: true, passing: 1 });

  for (const [index, tool] of ['approve_qa', 'accept_story', 'merge_agent_work', 'reject_qa'].entries()) {
    await bot.passed(2 + index, 'Held', ['it changes the gates']);
    await mcp.text(tool, { story_id: 2 + index, notes: 'Too dark' });
  }
  expect(await Promise.all([2, 3, 4, 5].map(stage))).toEqual(['merge', 'merge', 'merge', 'current']);
  expect((await bot.pipeline.story(5)).briefing.feedback).toContain('Too dark');

  await bot.blocked(6, 'Stuck');
  await mcp.text('unblock', { story_id: 6 });
  await mcp.text('recheck', { story_id: 6 });
  expect(await bot.pipeline.story(6)).toMatchObject({ stuck: null, attempt: { kind: 'verify' } });

  await bot.spend(6, 1.5);
  expect(await mcp.text('cost', { period: '7d' })).toContain('$1.50');
  await mcp.text('run_command', { command: 'budget 6 40' });
  expect((await bot.pipeline.story(6)).settings.maxBudgetUsd).toBe(40);

  await bot.add(7, 'Waiting', { dependsOn: [99] });
  expect(await mcp.json('validate_stories')).toEqual({
    valid: false,
    problems: ['9_story_torn.md cannot be read', '7_story_x can never start: there is no story 99.'],
  });

  const lines = ['{"level":30,"msg":"disk is fine"}', '{"level":40,"msg":"disk is full"}', '{"level":50,"msg":"x"}'];
  lines.forEach(logTail.write);
  expect(await mcp.text('get_server_logs', { filter: 'disk', severity: 'WARN' })).toBe(lines[1]);
  expect(await mcp.json('get_agent_config')).toContainEqual(expect.objectContaining({ name: 'checker', stage: 'qa' }));
  expect(await mcp.json('get_current_time')).toMatchObject({ timezone: 'Europe/London' });

  const input = { url: 'https://example.com' };
  const asked = mcp.json('prompt_permission', { tool_name: 'WebFetch', input });
  await expect.poll(() => bot.platform.sent.join()).toContain('allow p1');
  await bot.platform.say('allow p1');
  expect(await asked).toEqual({ behavior: 'allow', updatedInput: input });

  expect(mcp.succeeded()).toEqual(await mcp.names());
});

test('a new story may depend on stories that exist', async () => {
  const { bot, mcp } = await asOperator();
  await mcp.text('create_story', { name: 'Table' });
  await mcp.text('create_story', { name: 'Form', description: 'Fills it.', depends_on: ['1_story_table'] });
  await bot.say('new Report\nDepends on: #1 and 2.\nReads both.');

  expect((await bot.pipeline.stories()).map(({ settings }) => settings.dependsOn)).toEqual([[], [1], [1, 2]]);
  expect(await bot.pipeline.text(2)).toMatch(/depends_on: \[1\]\n---\n\nFills it.\n$/);
  expect((await mcp.call('create_story', { name: 'Lost', depends_on: [9] })).text).toContain('There is no story 9');
  expect(await bot.say('new Lost\ndepends_on: the form')).toMatchObject({ ok: false });
});

test('/mcp needs the API token', async () => {
  const { url } = await asOperator();

  await expect(connect({ url, token: 'another' })).rejects.toThrow(/Authorization/);
});

test('a person cannot land work that has not passed the gates', async () => {
  const { bot, mcp } = await asOperator();
  await bot.blocked(1, 'Failing');
  const before = await bot.pipeline.story(1);

  for (const tool of ['approve_qa', 'accept_story', 'merge_agent_work']) {
    expect(await mcp.call(tool, { story_id: 1 })).toEqual({
      ok: false,
      text: expect.stringContaining('not waiting for review'),
    });
  }

  expect(await bot.pipeline.story(1)).toEqual(before);
});

test('acceptance needs recorded tests of which none fails', async () => {
  const { bot, mcp } = await asOperator();
  await bot.add(1, 'Sums');
  const verdict = async () => (await mcp.call('ensure_acceptance', { story_id: 1 })).text;

  expect(await verdict()).toContain('no test results');
  await mcp.text('record_tests', {
    story_id: 1,
    integration: [{ name: 'adds', status: 'fail', details: '3 is not 4' }],
  });
  expect(await verdict()).toContain('failing tests: adds (3 is not 4)');

  await bot.db.redis.set(bot.db.key('test-results', 1), '[{"name":"adds","passed":false}]');
  expect(await verdict()).toContain('no test results');
});

test('bad input is refused with the fix, and an argument is never taken for a command or for conversation', async () => {
  const { bot, mcp } = await asOperator();
  const refusal = async (name: string, args = {}) => {
    const { ok, text } = await mcp.call(name, args);
    return !ok && text;
  };

  expect(await refusal('show', { story_id: 'the dark one' })).toContain('story_id: must be a story number');
  expect(await refusal('show', { story_id: 5 })).toContain('There is no story 5');
  expect(await refusal('reject_qa', { story_id: 5 })).toContain('notes');
  expect(await refusal('deploy')).toContain('There is no tool deploy');
  expect(await refusal('run_command', { command: 'how are you today' })).toContain('I do not know that command');

  await mcp.text('create_story', { name: 'Bug reports get a form' });
  await mcp.text('create_story', { name: 'users cannot log in' });
  expect(await bot.pipeline.stories()).toMatchObject([
    { type: 'story', name: 'Story: Bug reports get a form' },
    { type: 'story', name: 'users cannot log in' },
  ]);
});
