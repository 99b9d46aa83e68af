import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import type { AccountConfig } from '../../../config/types.ts';
import type { AgentTask } from '../../../src/agents/sessions/task.ts';
import { addCodex, codexCoder } from '../../support/codex-agent.ts';
import {
  CODEX_CALL,
  inTurn,
  limitHeaders,
  type Respond,
  shell,
  startCodexModel,
  usageLimit,
} from '../../support/codex-model.ts';
import { inSeconds } from '../../support/limits.ts';
import { useRedis } from '../../support/redis.ts';
import { setUpSessions } from './support.ts';

const redis = useRedis();
const CLAUDE = { name: 'claude', apiKey: 'made-up-claude' };
const DONE = { kind: 'finished', summary: 'Done.' };

async function setUp(accounts: AccountConfig[], respond: Respond) {
  const pool = await setUpSessions(await redis.database(), [CLAUDE], () => ({ text: 'Done.' }));
  const codex = await addCodex(pool.agent, respond);
  pool.accounts.unshift(...accounts.map((account) => ({ ...account, cli: 'codex' as const, baseUrl: codex.url })));
  const ids: string[] = [];
  let saved: Buffer | undefined;
  let folders = 0;

  /** Like a worker that has only what the last task saved, in a folder of its own. */
  async function task(changes: Partial<AgentTask> = {}) {
    const [id, cwd] = [ids.at(-1), pool.agent.folder(`worker-${++folders}`)];
    const { passEnv, logFile, signal } = pool.agent;
    const session = pool.sessions.open({
      ...{ agent: codexCoder, cwd, passEnv, logFile, signal, story: { id: 1, name: 'Sample' }, stage: 'current' },
      systemPrompt: `Work in ${cwd}.`,
      prompt: (resumed) => (resumed ? 'Go on.' : 'Begin.'),
      limits: async () => pool.limits,
      earlier: id ? { id, saved: async () => saved, trustDisk: false } : undefined,
      onNewSession: async (made) => void ids.push(made),
      ...changes,
    });
    const ending = await session.run();
    saved = await session.transcript();
    return ending;
  }

  /** Points Codex's own sign-in at the scripted model. */
  function signIn(config: string) {
    writeFileSync(join(pool.agent.folder('home/.codex'), 'config.toml'), config);
    pool.agent.env.CODEX_API_KEY = 'made-up-own';
  }
  return { ...pool, codex, ids, task, signIn, saved: () => saved ?? Buffer.alloc(0) };
}

const ALPHA = { name: 'alpha', apiKey: 'made-up-alpha' };

test('a session follows Codex through its own accounts and folders, and each call is counted once', async () => {
  const reset = inSeconds(3600);
  const pool = await setUp(
    [ALPHA, { name: 'bravo', apiKeyHelper: 'echo made-up-bravo' }],
    inTurn(
      ...[shell('echo first-run'), usageLimit(reset, limitHeaders(100, reset)), { text: 'Done.' }],
      ...[shell('pwd'), usageLimit(reset + 60, limitHeaders(100, reset + 60))],
    ),
  );
  const { requests } = pool.codex;

  expect(await pool.task()).toEqual(DONE);
  const named = [...pool.ids];
  expect(await pool.task()).toEqual({ kind: 'no-account' });

  expect(requests.map(({ token }) => token?.slice(8))).toEqual(['alpha', 'alpha', 'bravo', 'bravo', 'bravo']);
  expect(requests[2]).toMatchObject({ prompt: 'Go on.', transcript: expect.stringContaining('first-run') });
  expect(requests[4]).toMatchObject({
    prompt: expect.stringMatching(/^Work in .*worker-2\.\n\nGo on\.$/),
    transcript: expect.stringContaining('first-run'),
    toolOutput: expect.stringContaining('worker-2'),
  });
  expect(pool.ids).toEqual(named);
  expect(await pool.sessions.accountAt()).toEqual({ claude: 0, codex: reset * 1000 });
  expect((await pool.ledger.storySpend(1)).byAccount).toEqual([
    { name: 'bravo', usd: 2 * CODEX_CALL.usd },
    { name: 'alpha', usd: CODEX_CALL.usd },
  ]);
  expect(pool.tokens()).toEqual([]);
});

test('a story that changes CLI starts one fresh session each time, with an account of that CLI', async () => {
  const pool = await setUp([ALPHA], () => ({ text: 'Done.' }));
  const prompts: boolean[] = [];
  const prompt = (resumed: boolean) => `Run ${prompts.push(resumed)}.`;

  for (const agent of [pool.agent.agent, codexCoder, pool.agent.agent]) {
    expect(await pool.task({ agent, prompt })).toEqual(DONE);
    expect(await pool.agent.runner.canResume({ agent, sessionId: pool.ids.at(-1) ?? '' }, pool.saved())).toBe(true);
  }

  expect(prompts).toEqual([false, false, false]);
  expect(pool.tokens()).toEqual([CLAUDE.apiKey, CLAUDE.apiKey]);
  expect(pool.codex.requests.map(({ token }) => token)).toEqual([ALPHA.apiKey]);
});

test('a session that began with another provider gives way to a fresh one, and that provider never sees the key', async () => {
  const pool = await setUp([], () => ({ text: 'Done.' }));
  const own = await startCodexModel(() => ({ text: 'Done.' }));
  pool.signIn(`openai_base_url = "${own.url}"`);
  await pool.task();
  pool.accounts.push({ ...ALPHA, cli: 'codex', baseUrl: pool.codex.url });

  expect(await pool.task()).toEqual(DONE);

  expect(own.requests.map(({ token }) => token)).toEqual(['made-up-own']);
  expect(pool.codex.requests).toMatchObject([{ token: ALPHA.apiKey, prompt: 'Begin.' }]);
});

test("when Codex's own sign-in is refused, only Codex waits", async () => {
  const pool = await setUp([], () => ({ status: 401, error: { message: 'Incorrect key made-up-own' } }));
  const provider = `name = "Own", base_url = "${pool.codex.url}", requires_openai_auth = true, stream_max_retries = 0`;
  pool.signIn(`model_provider = "own"\nmodel_providers.own = { ${provider} }\n`);

  expect(await pool.task()).toEqual({ kind: 'no-account' });

  expect(await pool.sessions.accountAt()).toEqual({ claude: 0, codex: null });
  expect(await pool.news()).toEqual([expect.stringMatching(/default-codex.*\[secret\].*codex login.*tried again/s)]);
});
