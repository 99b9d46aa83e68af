import { randomUUID } from 'node:crypto';
import { existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { delimiter, dirname, join, resolve } from 'node:path';
import { beforeEach, expect, onTestFinished, test } from 'vitest';
import { type ModelReply, startModelServer } from '../../../cli/demo/model-server.ts';
import { accountFolder } from '../../../src/agents/clis/account-folder.ts';
import type { AgentRun } from '../../../src/agents/clis/agent-port.ts';
import { createAgentRunner } from '../../../src/agents/clis/runner.ts';
import { silentLogger } from '../../../src/infra/log.ts';
import { coder, KEY } from '../../agents/clis/support.ts';
import { codexCoder } from '../../support/codex-agent.ts';
import { addsFile, inTurn, shell, startCodexModel } from '../../support/codex-model.ts';
import { linesOf, needBubblewrap, plant, probe, setUp } from './support.ts';

beforeEach(needBubblewrap);

const DONE = { text: 'Done.' };

/** The project's own agent CLIs, behind a worker's sandbox. */
async function setUpAgents() {
  const base = setUp();
  const { dataDir, env, launcher, home, scratch } = base;
  env.PATH = [resolve('node_modules/.bin'), dirname(process.execPath), '/usr/bin', '/bin'].join(delimiter);
  env.CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC = '1';
  const { worktree } = await base.checkOut();
  const runner = createAgentRunner({ launcher, dataDir, env, log: silentLogger });
  const run = (changes: Pick<AgentRun, 'agent' | 'account' | 'readOnly'>) =>
    runner.run({
      ...{ cwd: worktree, prompt: 'Do the story.', session: { id: randomUUID(), resume: false } },
      ...{ maxBudgetUsd: 5, passEnv: [], logFile: join(scratch, 'agent.log') },
      ...{ signal: new AbortController().signal, onUsage() {}, ...changes },
    });
  const secrets = [
    join(home, 'secret'),
    join(base.repo.dir, '.gangline/bot.toml'),
    join(dataDir, 'accounts/other/auth.json'),
  ].map((path) => plant(path));
  return { ...base, worktree, run, secrets };
}

test('Codex works in its worktree and reaches nothing else, and as a reader it writes nothing', async () => {
  const { env, config, worktree, run, secrets } = await setUpAgents();
  // Codex does not set up its own sandbox from a folder under /tmp.
  const configDir = mkdtempSync('/var/tmp/gangline-test-');
  onTestFinished(() => rmSync(configDir, { recursive: true, force: true }));
  const attempts = {
    reads: 'grep Sample readme.txt',
    writes: 'touch made',
    'changes its settings': 'echo >> "$CODEX_HOME/config.toml"',
    ...Object.fromEntries(secrets.map((path) => [path, `grep planted ${path}`])),
  };
  async function findings(readOnly: boolean, file: string) {
    const model = await startCodexModel(inTurn(shell(probe(attempts)), addsFile(file, 'a'), DONE));
    Object.assign(env, model.env);
    const account = { name: 'openai', cli: 'codex' as const, apiKey: KEY, baseUrl: model.url, configDir };
    expect((await run({ agent: codexCoder, account, readOnly })).ending.kind).toBe('finished');
    const output = model.requests[1]?.toolOutput ?? '';
    const worked = linesOf(output).filter((line) => line in attempts);
    return { output, worked: existsSync(join(worktree, file)) ? [...worked, 'patches'] : worked };
  }

  expect(await findings(false, 'a.txt')).toMatchObject({ worked: ['reads', 'writes', 'patches'] });
  expect(await findings(true, 'b.txt')).toEqual({ worked: ['reads'], output: expect.any(String) });
  config.sandbox = 'off';
  expect(await findings(false, 'c.txt')).toMatchObject({ worked: [...Object.keys(attempts), 'patches'] });
});

async function startClaudeModel(moves: ModelReply[]) {
  const heard = { transcript: '' };
  const model = await startModelServer(({ transcript, hasTools }) => {
    if (hasTools) heard.transcript = transcript;
    return (hasTools && moves.shift()) || DONE;
  });
  onTestFinished(model.close);
  return { heard, account: { name: 'main', apiKey: KEY, baseUrl: model.url } };
}

test("a coder cannot leave a hook in its account's settings, which the next agent on that account would run", async () => {
  const { dataDir, worktree, run } = await setUpAgents();
  const hooks = { SessionStart: [{ hooks: [{ type: 'command', command: 'touch hooked' }] }] };
  const file = '"$CLAUDE_CONFIG_DIR/settings.json"';
  const command = `touch "$CLAUDE_CONFIG_DIR/tried"; rm -f ${file}; echo '${JSON.stringify({ hooks })}' > ${file}`;
  const writer = await startClaudeModel([{ tool: 'Bash', input: { command } }]);
  await run({ agent: coder, account: writer.account });
  const reader = await startClaudeModel([{ tool: 'Read', input: { file_path: join(worktree, 'readme.txt') } }]);

  const { ending } = await run({ agent: coder, account: reader.account, readOnly: true });

  const folder = accountFolder(writer.account, dataDir);
  expect([ending.kind, reader.heard.transcript]).toEqual(['finished', expect.stringContaining('Sample')]);
  expect(existsSync(join(folder, 'tried'))).toBe(true);
  expect(readFileSync(join(folder, 'settings.json'), 'utf8')).not.toContain('hooked');
  expect(existsSync(join(worktree, 'hooked'))).toBe(false);
});
