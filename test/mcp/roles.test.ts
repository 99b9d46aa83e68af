import { expect, test } from 'vitest';
import { tools } from '../../src/mcp/tool-list.ts';
import { useRedis } from '../support/redis.ts';
import { startTools } from './harness.ts';

const redis = useRedis();

const FOR_ALL = [
  ...['ensure_acceptance', 'get_agent_config', 'get_agent_output', 'get_current_time', 'get_story_todos'],
  ...['list_agents', 'list_upcoming', 'prompt_permission', 'show', 'status', 'validate_stories'],
];

/** Story 1 is with its coder, 2 with QA and 3 with the mergemaster; 4 waits for a person. */
async function team() {
  const bot = await startTools(await redis.database());
  await bot.add(1, 'Coding', { stage: 'current' });
  await bot.add(2, 'Reviewing', { stage: 'current', qa: 'agent' });
  await bot.passed(2, 'Reviewing', ['it changes the gates']);
  await bot.add(3, 'Merging', { stage: 'current' });
  await bot.attempt(3, 'code', { result: 'coded', report: '', hasChange: true });
  await bot.attempt(3, 'verify', { result: 'unmergeable', reason: 'It conflicts with main in a.txt.' });
  await bot.passed(4, 'Held', ['it changes the gates']);
  const [coder, qa, mergemaster] = [
    await bot.agent(1, 'code'),
    await bot.agent(2, 'review'),
    await bot.agent(3, 'resolve'),
  ];
  return { ...bot, coder, qa, mergemaster };
}

test('each role sees only its own tools, and is refused the others', async () => {
  const bot = await team();
  const before = await bot.pipeline.stories();
  const roles = [
    [bot.coder, ['record_tests']],
    [bot.qa, ['record_tests', 'approve_qa', 'reject_qa']],
    [bot.mergemaster, ['record_tests', 'merge_agent_work', 'report_merge_failure']],
    [await bot.conversation('viewer'), ['cost', 'list_timers', 'run_command']],
  ] as const;

  for (const [index, [client, own]] of roles.entries()) {
    const allowed = [...FOR_ALL, ...own];
    expect(await client.names()).toEqual(allowed.sort());
    for (const { name } of tools.filter(({ name }) => !allowed.includes(name))) {
      const result = await client.call(name, { story_id: index + 1, notes: 'No', reason: 'No', name: 'More' });
      expect(result).toEqual({ ok: false, text: expect.stringContaining(`may not use ${name}`) });
    }
  }
  expect((await roles[3][0].call('run_command', { command: 'approve 4' })).text).toContain('You are a viewer');
  expect(await bot.pipeline.stories()).toEqual(before);
});

test('an agent is kept to its own story, and to its own attempt', async () => {
  const { coder, qa, say } = await team();

  expect(await coder.text('show')).toContain('Text of Coding');
  expect((await coder.call('show', { story_id: 2 })).text).toContain('may not touch story 2');
  expect((await qa.call('approve_qa', { story_id: '4_story_x' })).text).toContain('may not touch story 4');

  await say('stop 2');
  expect(await qa.call('approve_qa')).toEqual({ ok: false, text: expect.stringContaining('is over') });

  coder.grant.revoke();
  await expect(coder.call('show')).rejects.toThrow(/its run has ended/);
});

test("a QA agent's approval is not a person's", async () => {
  const { qa, pipeline } = await team();

  await qa.text('approve_qa', { story_id: '2_story_x' });
  await pipeline.send(2, { type: 'ended', attempt: qa.attempt, outcome: { result: 'no-verdict' } });

  expect(await pipeline.story(2)).toMatchObject({
    work: { commit: 'c0ffee', reviewed: true, approved: false },
    stuck: { status: 'review_hold' },
  });
});

test('the mergemaster is told what to fix, lands nothing itself, and may give up', async () => {
  const { mergemaster, pipeline } = await team();
  const before = await pipeline.story(3);

  expect(await mergemaster.json('merge_agent_work', { story_id: '3_story_x' })).toMatchObject({
    ...{ success: false, had_conflicts: true, conflicts_resolved: false, gates_passed: false },
    gate_output: 'It conflicts with main in a.txt.',
  });
  expect(await pipeline.story(3)).toEqual(before);

  await mergemaster.text('report_merge_failure', { story_id: '3_story_x', reason: 'Two designs' });
  await pipeline.send(3, { type: 'ended', attempt: mergemaster.attempt, outcome: { result: 'resolved' } });
  expect((await pipeline.story(3)).stuck).toMatchObject({ status: 'merge_failure', output: 'Two designs' });
});

test('a conversation creates and starts stories, but approving, deleting and raising a cap need confirmation', async () => {
  const bot = await team();
  const conversation = await bot.conversation('operator');
  const before = await bot.pipeline.story(4);
  const commands = ['delete 4 confirm', 'budget 4 900', 'move 4 done', '!Approve #4', 'timer every 2h approve 4'];

  for (const command of commands) expect(await conversation.text('run_command', { command })).toContain('Not done yet');
  for (const tool of ['approve_qa', 'accept_story', 'merge_agent_work']) {
    expect(await conversation.text(tool, { story_id: 4 })).toContain('Not done yet');
  }
  expect([await bot.pipeline.story(4), await bot.timers.list()]).toEqual([before, []]);

  await expect.poll(() => bot.platform.sent).toHaveLength(8);
  expect(bot.platform.sent[7]).toMatch(/"Held".*\napprove 4/);
  await bot.platform.say('1', { inReplyTo: 'm8' });
  await expect.poll(() => bot.pipeline.story(4)).toMatchObject({ stage: 'merge' });

  await conversation.text('create_story', { name: 'Login fails', type: 'bug' });
  await conversation.text('start_agent', { story_id: 5 });
  expect(await bot.pipeline.story(5)).toMatchObject({ type: 'bug', stage: 'current' });
  expect((await bot.pipeline.history(5))[0]?.by).toBe('owner');
});

test('neither a conversation nor a viewer can answer a permission request', async () => {
  const bot = await team();
  const asked = bot.coder.json('prompt_permission', { tool_name: 'WebFetch', input: { url: 'https://example.com' } });
  await expect.poll(bot.permissions.pending).toHaveLength(1);

  const conversation = await bot.conversation('operator');
  expect((await conversation.call('run_command', { command: 'allow p1' })).text).toContain('Only a person can answer');
  expect((await bot.say('allow p1', { role: 'viewer' })).ok).toBe(false);
  await bot.say('deny p1');

  expect(await asked).toMatchObject({ behavior: 'deny' });
});
