import { setTimeout as sleep } from 'node:timers/promises';
import type { Result, Row } from '../frame/row.ts';
import type { Scope } from '../frame/scope.ts';
import { createProject } from '../harness/project.ts';
import { until } from '../harness/waiting.ts';
import { numbers, tidied } from './support.ts';

const BATCH = 20;
const READINGS = 30;

/** One service takes every story through the real CLI, a gate and the merge. None is old enough to be archived. */
async function measure(scope: Scope): Promise<Result[]> {
  const project = await createProject(scope);
  const service = await project.serve();
  let landed = 0;

  /** Read during the last 100 stories, and then once a second at rest. */
  async function memoryAfter(stories: number): Promise<Record<'atWork' | 'atRest', number[]>> {
    const atWork: number[] = [];
    for (; landed < stories; landed += BATCH) {
      for (const id of numbers(BATCH, landed + 1)) project.addStory(id, 'current');
      const hasLanded = (): boolean => {
        if (landed >= stories - 100) atWork.push(service.memoryMiB());
        return Number(project.git('rev-list', '--count', 'main')) > landed + BATCH;
      };
      await until(`story ${landed + BATCH}`, hasLanded, { everyMs: 500, withinMs: 900_000 });
      if ((landed + BATCH) % 100 === 0) console.error(`  ${landed + BATCH} stories`);
    }
    await tidied(project);
    const atRest: number[] = [];
    while (atRest.length < READINGS) atRest.push(await sleep(1000).then(service.memoryMiB));
    return { atWork, atRest };
  }

  const [early, late] = [await memoryAfter(100), await memoryAfter(1000)];
  return [
    {
      measure: 'Memory after 1,000 stories',
      unit: 'MiB',
      samples: late.atRest,
      baseline: { name: 'After 100', samples: early.atRest },
      atMost: 1.1,
    },
    {
      measure: 'Memory while stories 901 to 1,000 run',
      unit: 'MiB',
      samples: late.atWork,
      baseline: { name: 'The first 100', samples: early.atWork },
    },
  ];
}

export const longRun: Row = { name: 'long-run', measure };
