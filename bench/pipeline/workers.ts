import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Result, Row } from '../frame/row.ts';
import { interleave, timed } from '../frame/sampling.ts';
import { type Scope, withScope } from '../frame/scope.ts';
import { commitsOneFile } from '../harness/model.ts';
import { createProject, GANGLINE } from '../harness/project.ts';
import { startRedis } from '../harness/redis.ts';
import { startServer } from '../harness/server.ts';
import { numbers } from './support.ts';

const THINKING_MS = 20_000;
const AGENTS_A_WORKER = 1;
const STORIES_A_WORKER = 2;

/** As durable as the private one. */
async function startDurableRedis(scope: Scope): Promise<string> {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), 'close');
  await startRedis(scope, {
    bind: '127.0.0.1',
    port,
    requirepass: 'made-up',
    appendonly: 'yes',
    appendfsync: 'always',
  });
  return `redis://:made-up@127.0.0.1:${port}`;
}

function storiesAnHour(count: number): Promise<number> {
  return withScope(async (scope) => {
    const redisUrl = await startDurableRedis(scope);
    const project = await createProject(scope, {
      bot: { redis_url: redisUrl },
      project: { max_coders: count * AGENTS_A_WORKER },
      plan: (story) => sleep(THINKING_MS).then(() => commitsOneFile(story)),
    });
    const service = await project.serve('--no-worker');
    const flags = ['--redis-url', redisUrl, '--repo', project.dir, '--concurrency', String(AGENTS_A_WORKER)];
    const args = [GANGLINE, 'worker', ...flags, '--config', join(project.dir, '.gangline/bot.toml')];
    for (const _ of numbers(count)) {
      const cwd = await scope.folder();
      const env = { ...project.env, HOME: await scope.folder(), GANGLINE_DATA_DIR: join(cwd, 'data') };
      await startServer(scope, { args, cwd, env, ready: /has joined/ });
    }
    const ids = numbers(count * STORIES_A_WORKER);
    await service.say('pause');
    for (const id of ids) project.addStory(id, 'current');
    await service.reaches(ids, 'current');
    const ms = await timed(() => service.say('resume').then(() => service.reaches(ids, 'done')));
    return (ids.length * 3600_000) / ms;
  });
}

async function measure(): Promise<Result[]> {
  const { four } = await interleave({ rounds: 3 }, { four: () => storiesAnHour(4) });
  // A lone worker only waits for the model, and further rounds agree to within 1%.
  const one = await storiesAnHour(1);
  return [
    {
      measure: `Stories an hour on 4 workers, with agents that wait ${THINKING_MS / 1000} s`,
      unit: '/h',
      samples: four,
      baseline: { name: '1 worker', samples: [one] },
      atMost: 1 / 3.3,
    },
  ];
}

export const workers: Row = { name: 'workers', measure };
