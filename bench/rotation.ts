// How long a rotation takes, from the limit to the next account's first request, against a bare start of the CLI.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdir, mkdtemp, rm } from 'node:fs/promises';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { demoEnvironment } from '../cli/demo/environment.ts';
import { type ModelReply, type ModelRequest, startModelServer } from '../cli/demo/model-server.ts';
import type { AgentConfig } from '../config/types.ts';
import { createPool } from '../src/accounts/pool.ts';
import { createAgentRunner } from '../src/agents/runner.ts';
import { silentLogger as log } from '../src/log.ts';
import { createLauncher } from '../src/process/launcher.ts';
import { openProjectRedis } from '../src/redis/open.ts';
import { createSessions } from '../src/sessions/sessions.ts';

const ROUNDS = 15;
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

function summarise(name: string, samples: number[]): number {
  const sorted = samples.toSorted((a, b) => a - b);
  const [median = 0, least, most] = [sorted[sorted.length >> 1], sorted[0], sorted.at(-1)].map((ms = 0) =>
    Math.round(ms),
  );
  console.log(`${name}: median ${median} ms (${least} to ${most})`);
  return median;
}

const scratch = await mkdtemp(join(tmpdir(), 'gangline-bench-'));
const env = demoEnvironment(scratch, process.env);
const [dataDir, cwd] = [join(scratch, 'data'), join(scratch, 'work')];
await Promise.all([env.HOME, dataDir, cwd].map((folder) => mkdir(folder)));
const model = await startModelServer(respond);
const redis = await openProjectRedis({
  dataDir,
  projectId: 'bench',
  env,
  log,
  onProgress: console.log,
  onLeaseLost: () => {},
});
const accounts = ['first', 'second'].map((name) => ({ name, oauthToken: `made-up-${name}`, baseUrl: model.url }));
const runner = createAgentRunner({ launcher: createLauncher({ dataDir, env, log }), dataDir, env, log });
const sessions = createSessions({ db: redis.db, runner, env, log, accounts: () => accounts });

async function rotation(): Promise<number> {
  await createPool(redis.db).restore('first');
  const place = { agent: AGENT, cwd, passEnv: [], logFile: join(scratch, 'log'), signal: new AbortController().signal };
  const ending = await sessions
    .open({ ...place, story: null, stage: 'current', prompt: () => 'Work.', limits: async () => LIMITS })
    .run();
  if (ending.kind !== 'finished') throw new Error(`The session ended as ${JSON.stringify(ending)}`);
  return times.to - times.from;
}

async function bareStart(): Promise<number> {
  const account = { CLAUDE_CODE_OAUTH_TOKEN: 'made-up-second', ANTHROPIC_BASE_URL: model.url };
  const args = ['--print', '--verbose', '--output-format', 'stream-json', '--model', 'sonnet', 'Work.'];
  times.from = performance.now();
  const [code] = await once(spawn('claude', args, { cwd, env: { ...env, ...account }, stdio: 'ignore' }), 'exit');
  if (code !== 0) throw new Error(`The CLI exited ${code}`);
  return times.to - times.from;
}

try {
  const samples = { rotation: [] as number[], bare: [] as number[] };
  // The first round fills the CLI's caches, and is left out.
  for (let round = 0; round <= ROUNDS; round++) {
    samples.rotation.push(await rotation());
    samples.bare.push(await bareStart());
  }
  console.log(`${ROUNDS} interleaved rounds; Node ${process.version}; ${cpus().length} × ${cpus()[0]?.model}`);
  const ratio =
    summarise('Limit to next request', samples.rotation.slice(1)) /
    summarise('Bare start to first request', samples.bare.slice(1));
  console.log(`Ratio: ${ratio.toFixed(2)}`);
} finally {
  await Promise.all([model.close(), redis.close()]);
  await rm(scratch, { recursive: true, force: true });
}
