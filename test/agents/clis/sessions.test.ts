import { appendFileSync, mkdirSync, readFileSync, utimesSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { findTranscripts, transcriptPath } from '../../../src/agents/clis/claude/sessions.ts';
import { isAlive, pidsIn } from '../../infra/process/support.ts';
import { CALL_USD, runsShell, setUp } from './support.ts';

const oneCall = { usd: expect.closeTo(CALL_USD, 6), tokens: { input: 1000, output: 100 } };

test('a resumed session keeps its history, and is charged only for the new run', async () => {
  const agent = await setUp(() => ({ text: `Answer ${agent.requests.length}.` }));
  await agent.run();
  expect((await agent.resume({ prompt: 'Go on.' })).usage).toMatchObject({ ...oneCall, estimated: false });
  expect(agent.requests[1].transcript).toContain('Answer 1.');
  expect(agent.requests[1].lastUserText).not.toContain('Do the story.');
});

test.each(['aborted', 'outage'])(
  'a run cut short (%s) is estimated, resumable, and not charged again',
  async (kind) => {
    const agent = await setUp(({ lastUserText }) =>
      lastUserText.includes('Go on.')
        ? { text: 'Done.' }
        : { tool: 'Bash', input: { command: 'echo $CLAUDE_PID >> pids; echo $$ >> pids; sleep 300' } },
    );
    const running = agent.run();
    const pids = await pidsIn(join(agent.cwd, 'pids'), 2);
    // The CLI notes a call at once, but the conversation that it resumes from only a moment later.
    const transcript = async () => String(await agent.runner.readTranscript(agent.place));
    await expect.poll(transcript).toMatch(/"role":"assistant".*sleep 300/);
    await expect.poll(() => agent.usages.at(-1)).toMatchObject(oneCall);
    if (kind === 'aborted') agent.abort();
    else process.kill(pids[0], 'SIGKILL');

    expect(await running).toMatchObject({ ending: { kind }, usage: { ...oneCall, estimated: true } });
    expect(pids.filter(isAlive)).toEqual([]);
    expect(await agent.resume({ prompt: 'Go on.' })).toMatchObject({
      ending: { kind: 'finished' },
      usage: { ...oneCall, estimated: false },
    });
    expect(agent.requests.at(-1).transcript).toContain('sleep 300');
  },
);

test('resuming a session that does not exist says so, at no cost', async () => {
  const agent = await setUp();
  expect(await agent.runner.readTranscript(agent.place)).toBeUndefined();
  expect(await agent.resume()).toMatchObject({ ending: { kind: 'session-not-found' }, usage: { usd: 0 } });
});

test('starting a session that exists continues it', async () => {
  const agent = await setUp(() => ({ text: `Answer ${agent.requests.length}.` }));
  await agent.run();
  expect((await agent.run()).ending).toEqual({ kind: 'finished', summary: 'Answer 2.' });
  expect(agent.requests[1].transcript).toContain('Answer 1.');
});

test('starting a session whose transcript holds no conversation starts afresh', async () => {
  const agent = await setUp(() => ({ text: 'Done.' }));
  await agent.runner.writeTranscript(agent.place, Buffer.from('{"type":"queue-operation"}\n'));
  expect((await agent.run()).ending.kind).toBe('finished');
});

test('a transcript carries a session to another folder and account, and back', async () => {
  const agent = await setUp(runsShell('pwd > where'));
  const { runner, place } = agent;
  const elsewhere = {
    cwd: agent.folder(`${'a.long näme_'.repeat(15)}/${'v1.2_x'.repeat(20)}`),
    account: { name: 'other', oauthToken: 'another-made-up-token', baseUrl: agent.url },
  };
  await agent.run({ prompt: 'First run.', systemPrompt: 'Old orders.' });
  const [file] = await findTranscripts(place, { dataDir: agent.folder('data'), env: agent.env });
  const whole = readFileSync(file, 'utf8');
  appendFileSync(file, '{"half":');
  const transcript = await runner.readTranscript(place);
  expect(String(transcript)).toBe(whole);

  await runner.writeTranscript({ ...place, ...elsewhere }, transcript);
  const second = await agent.resume({ ...elsewhere, prompt: 'Second run.', systemPrompt: 'New orders.' });
  expect(second).toMatchObject({ ending: { kind: 'finished' }, usage: { usd: expect.closeTo(2 * CALL_USD, 6) } });
  expect(readFileSync(join(elsewhere.cwd, 'where'), 'utf8')).toBe(`${elsewhere.cwd}\n`);
  expect(agent.requests.at(-1).transcript).toMatch(/New orders.*First run.*Second run/s);

  const third = { cwd: agent.folder('third.try_') };
  await runner.writeTranscript({ ...place, ...third }, await runner.readTranscript({ ...place, ...elsewhere }));
  await agent.resume({ prompt: 'Third run.' });
  expect(agent.requests.at(-1).transcript).toMatch(/First run.*Second run.*Third run/s);
});

test('in a folder with an overlong name, a stale copy does not hide the transcript that the CLI writes', async () => {
  const agent = await setUp(runsShell('true'));
  const cwd = agent.folder('long'.repeat(55));
  const place = { ...agent.place, cwd };
  await agent.run({ cwd, prompt: 'The real one.' });
  const stale = await transcriptPath(place, { dataDir: agent.folder('data'), env: agent.env });
  mkdirSync(dirname(stale));
  writeFileSync(stale, '{"stale":true}\n');
  utimesSync(stale, 0, 0);

  expect(String(await agent.runner.readTranscript(place))).toContain('The real one.');
});
