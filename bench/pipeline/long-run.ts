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

  /** Read once a second at rest, because what a busy heap holds depends on when it was last collected. */
  async function memoryAfter(stories: number): Promise<number[]> {
    for (; landed < stories; landed += BATCH) {
      for (const id of numbers(BATCH, landed + 1)) project.addStory(id, 'current');
      const hasLanded = (): boolean => Number(project.git('rev-list', '--count', 'main')) > landed + BATCH;
      await until(`story ${landed + BATCH}`, hasLanded, { everyMs: 500, withinMs: 900_000 });
      if ((landed + BATCH) % 100 === 0) console.error(`  ${landed + BATCH} stories`);
    }
    await tidied(project);
    const readings: number[] = [];
    while (readings.length < READINGS) readings.push(await sleep(1000).then(service.memoryMiB));
    return readings;
  }

  const baseline = { name: 'After 100', samples: await memoryAfter(100) };
  const samples = await memoryAfter(1000);
  return [
    { measure: 'Memory after 1,000 stories', unit: 'MiB', samples, baseline, target: { is: 'atMost', ratio: 1.1 } },
  ];
}

export const longRun: Row = { name: 'long-run', measure };
