import { setTimeout as sleep } from 'node:timers/promises';
import type { Result, Row } from '../frame/row.ts';
import { interleave, median } from '../frame/sampling.ts';
import type { Scope } from '../frame/scope.ts';
import { timeToReady } from '../harness/first-reply.ts';
import { addHistory } from '../harness/history.ts';
import { createProject, type Project, type Service } from '../harness/project.ts';

const ANSWERS = { status: '5 in the backlog', cost: 'spent in the last 24 hours' };

async function projectWith(scope: Scope, archived: number): Promise<Project> {
  const project = await createProject(scope, { bot: { commands_per_minute: 1_000_000 } });
  await addHistory(project, archived);
  for (let open = 1; open <= 5; open++) project.addStory(archived + open);
  return project;
}

async function medianReply({ slack }: Project, { url }: Service, command: keyof typeof ANSWERS): Promise<number> {
  const times: number[] = [];
  while (times.length < 50) {
    const { text, ms } = await slack.ask({ url, as: 'slash', channel: 'DOWNER', text: command });
    if (!text.includes(ANSWERS[command])) throw new Error(`"${command}" got: ${text}`);
    times.push(ms);
    await sleep(4);
  }
  return median(times);
}

function lineFor(what: string, { old, young }: Record<'old' | 'young', number[]>): Result {
  return {
    measure: `${what}, with 10,000 archived stories and a million ledger rows`,
    unit: 'ms',
    samples: old,
    baseline: { name: '100 stories', samples: young },
    atMost: 1.5,
  };
}

async function measure(scope: Scope): Promise<Result[]> {
  const [old, young] = [await projectWith(scope, 10_000), await projectWith(scope, 100)];
  const starts = await interleave(
    { rounds: 21, warmUp: 1 },
    { old: () => timeToReady(old.slack, old.serve), young: () => timeToReady(young.slack, young.serve) },
  );
  const [oldService, youngService] = [await old.serve(), await young.serve()];
  const results: Result[] = [];
  for (const command of ['status', 'cost'] as const) {
    const times = await interleave(
      { rounds: 21, warmUp: 1 },
      { old: () => medianReply(old, oldService, command), young: () => medianReply(young, youngService, command) },
    );
    results.push(lineFor(`\`${command}\``, times));
  }
  return [...results, lineFor('Start to ready', starts)];
}

export const history: Row = { name: 'history', measure };
