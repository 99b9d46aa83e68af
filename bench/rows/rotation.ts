import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { demoEnvironment } from '../../cli/demo/environment.ts';
import { type ModelReply, type ModelRequest, startModelServer } from '../../cli/demo/model-server.ts';
import type { AgentConfig } from '../../config/types.ts';
import { createAccountPool } from '../../src/agents/accounts/account-pool.ts';
import { createAgentRunner } from '../../src/agents/clis/runner.ts';
import { createSessions } from '../../src/agents/sessions/sessions.ts';
import { silentLogger as log } from '../../src/infra/log.ts';
import { createLauncher } from '../../src/infra/process/launcher.ts';
import { openProjectRedis } from '../../src/infra/redis/open.ts';
import type { Result, Row } from '../frame/row.ts';
import { interleave } from '../frame/sampling.ts';
import type { Scope } from '../frame/scope.ts';

const AGENT: AgentConfig = {
  name: 'coder',
  stage: 'coder',
  cli: 'claude',
  model: 'sonnet',
  maxTurns: 9,
  maxBudgetUsd: 5,
  inactivityTimeoutSecs: 60,
};
const LIMITS = { dailyBudgetUsd: 200, timezone: 'UTC', rateLimitNotifications: true };

const times = { from: 0, to: 0 };

function respond({ token, followsTool }: ModelRequest): ModelReply {
  if (token === 'made-up-second') {
    times.to = performance.now();
    return { text: 'Done.' };
  }
  if (!followsTool) return { tool: 'Bash', input: { command: 'true' } };
  times.from = performance.now();
  const limit = { status: 'rejected', reset: Math.ceil(Date.now() / 1000) + 3600, 'representative-claim': 'five_hour' };
  const headers = Object.entries(limit).map(([name, value]) => [`anthropic-ratelimit-unified-${name}`, String(value)]);
  return { status: 429, errorType: 'rate_limit_error', message: 'Used up.', headers: Object.fromEntries(headers) };
}

async function measure(scope: Scope): Promise<Result[]> {
  const scratch = await scope.folder();
  const env = demoEnvironment(scratch, process.env);
  const [dataDir, cwd] = [join(scratch, 'data'), join(scratch, 'work')];
  await Promise.all([env.HOME, dataDir, cwd].map((folder) => mkdir(folder)));
  const model = await startModelServer(respond);
  scope.defer(model.close);
  const redis = await openProjectRedis({
    dataDir,
    projectId: 'bench',
    env,
    log,
    onProgress: console.error,
    onLeaseLost: () => {},
  });
  scope.defer(redis.close);
  const accounts = ['first', 'second'].map((name) => ({ name, oauthToken: `made-up-${name}`, baseUrl: model.url }));
  const runner = createAgentRunner({ launcher: createLauncher({ dataDir, env, log }), dataDir, env, log });
  const sessions = createSessions({ db: redis.db, runner, env, log, accounts: () => accounts });

  async function rotated(): Promise<number> {
    await createAccountPool(redis.db).restore('first');
    const place = {
      agent: AGENT,
      cwd,
      passEnv: [],
      logFile: join(scratch, 'log'),
      signal: new AbortController().signal,
    };
    const ending = await sessions
      .open({ ...place, story: null, stage: 'current', prompt: () => 'Work.', limits: async () => LIMITS })
      .run();
    if (ending.kind !== 'finished') throw new Error(`The session ended as ${JSON.stringify(ending)}`);
    return times.to - times.from;
  }

  async function bare(): Promise<number> {
    const account = { CLAUDE_CODE_OAUTH_TOKEN: 'made-up-second', ANTHROPIC_BASE_URL: model.url };
    const args = ['--print', '--verbose', '--output-format', 'stream-json', '--model', 'sonnet', 'Work.'];
    times.from = performance.now();
    const [code] = await once(spawn('claude', args, { cwd, env: { ...env, ...account }, stdio: 'ignore' }), 'exit');
    if (code !== 0) throw new Error(`The CLI exited ${code}`);
    return times.to - times.from;
  }

  const samples = await interleave({ rounds: 9, warmUp: 1 }, { rotated, bare });
  return [
    {
      measure: "A usage limit to the next account's first request",
      unit: 'ms',
      samples: samples.rotated,
      baseline: { name: 'A bare start of the CLI', samples: samples.bare },
      atMost: 1.5,
    },
  ];
}

export const rotation: Row = { name: 'rotation', measure };
