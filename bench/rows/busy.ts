import { readdirSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Result, Row } from '../frame/row.ts';
import { percentile } from '../frame/sampling.ts';
import type { Scope } from '../frame/scope.ts';
import { commitsOneFile } from '../harness/model.ts';
import { createProject, type Project, type Service } from '../harness/project.ts';
import { until } from '../harness/waiting.ts';

const STREAMING = [1, 2, 3, 4, 5, 6, 7, 8];
const IN_GATES = [9, 10];
/** A hundred pieces a second from each agent's model, for longer than the row takes. */
const STREAM = { text: 'Still thinking. '.repeat(4000), dripMs: 10 };
/** Takes a core and prints all the while, for ten minutes at most. */
const GATE = `touch "$NOTES/gate-$(git rev-parse HEAD)"
end=$(($(date +%s) + 600))
while [ "$(date +%s)" -lt $end ]; do
  count=0; while [ $count -lt 5000 ]; do count=$((count + 1)); done
  echo 'A test passed.'
done`;
const ROUNDS = 5;
/** Every agent's work is checkpointed once in this time, so no round misses that. */
const ROUND_MS = 10_000;
const WARM_UP_MS = 3000;
const REST_MS = 5;

async function timeStatus({ slack }: Project, { url }: Service): Promise<number> {
  // A slash command, whose reply is private, so that no notice is taken for it.
  const { text, ms } = await slack.ask({ url, as: 'slash', channel: 'DOWNER', text: 'status' });
  if (!text.includes('Sample 10')) throw new Error(`"status" got: ${text}`);
  await sleep(REST_MS);
  return ms;
}

/** Both services run throughout, so that the idle one is measured under the very load that the busy one makes. */
async function measure(scope: Scope): Promise<Result[]> {
  const streaming = new Set<number>();
  const bot = { commands_per_minute: 1_000_000 };
  const busy = await createProject(scope, {
    ...{ bot, gate: GATE, project: { max_coders: 10 } },
    plan: (story) => (STREAMING.includes(story) ? streaming.add(story) && STREAM : commitsOneFile(story)),
  });
  const idle = await createProject(scope, { bot });
  for (const id of [...STREAMING, ...IN_GATES]) {
    busy.addStory(id, 'current');
    idle.addStory(id);
  }
  const [busyService, idleService] = [await busy.serve(), await idle.serve()];
  await until(
    'the agents and gates',
    () => streaming.size === STREAMING.length && readdirSync(busy.notes).length === IN_GATES.length,
    { everyMs: 200, withinMs: 300_000 },
  );

  /** The two take turns command by command. */
  async function round(ms: number): Promise<{ busy: number; idle: number }> {
    const times = { busy: [] as number[], idle: [] as number[] };
    for (const end = performance.now() + ms; performance.now() < end; ) {
      times.busy.push(await timeStatus(busy, busyService));
      times.idle.push(await timeStatus(idle, idleService));
    }
    return { busy: percentile(times.busy, 0.99), idle: percentile(times.idle, 0.99) };
  }

  await round(WARM_UP_MS);
  const rounds: { busy: number; idle: number }[] = [];
  while (rounds.length < ROUNDS) rounds.push(await round(ROUND_MS));
  const stories = await busyService.stories();
  if (
    stories.some(
      ({ id, stage, status, retries }) => status || retries || stage !== (STREAMING.includes(id) ? 'current' : 'qa'),
    )
  )
    throw new Error(`The load did not last: ${JSON.stringify(stories)}`);
  return [
    {
      measure: '`status` while 8 agents stream and 2 gates run, p99',
      unit: 'ms',
      samples: rounds.map(({ busy }) => busy),
      baseline: { name: 'An idle service beside it', samples: rounds.map(({ idle }) => idle) },
      atMost: 3,
    },
  ];
}

export const busy: Row = { name: 'busy', measure };
