import type { Result, Row } from '../frame/row.ts';
import { interleave, timed } from '../frame/sampling.ts';
import { type Scope, withScope } from '../frame/scope.ts';
import { createProject, type Project } from '../harness/project.ts';
import { numbers, SLOW_GATE, shell } from './support.ts';

const IDS = numbers(16);
const BAD = 7;

const ONE_BY_ONE = `
for id in ${IDS.join(' ')}; do
  git merge --quiet --squash "feature/story-$id"_story_sample
  if script/test; then git commit --quiet --message "Story $id"; else git reset --quiet --hard; fi
done`;

/** Each story has a branch with one commit. The bad one's coder is never answered, so it stays out of the way. */
async function withBranches(scope: Scope, bad?: number): Promise<Project> {
  const project = await createProject(scope, { gate: SLOW_GATE, plan: () => new Promise(() => {}) });
  for (const id of IDS) {
    const file = id === bad ? 'broken.txt' : `story-${id}.txt`;
    project.git('checkout', '--quiet', '-b', `feature/story-${id}_story_sample`, 'main');
    project.write(file, `${id}\n`);
    project.git('add', file);
    project.git('commit', '--quiet', '--message', `Work on ${id}`);
  }
  project.git('checkout', '--quiet', 'main');
  return project;
}

async function secondsToLand(project: Project, bad: number | undefined, land: () => Promise<unknown>): Promise<number> {
  const ms = await timed(land);
  const landed = Number(project.git('rev-list', '--count', 'main')) - 1;
  if (landed !== IDS.length - (bad ? 1 : 0)) throw new Error(`${landed} stories landed.`);
  return ms / 1000;
}

function inTrains(bad?: number): Promise<number> {
  return withScope(async (scope) => {
    const project = await withBranches(scope, bad);
    const service = await project.serve();
    await service.say('pause');
    for (const id of IDS) project.addStory(id, 'merge');
    await service.reaches(IDS, 'merge');
    const good = IDS.filter((id) => id !== bad);
    return secondsToLand(project, bad, () => service.say('resume').then(() => service.reaches(good, 'done')));
  });
}

function oneByOne(): Promise<number> {
  return withScope(async (scope) => {
    const project = await withBranches(scope, BAD);
    return secondsToLand(project, BAD, () => shell(project, ONE_BY_ONE));
  });
}

/** One by one takes sixteen runs of the gate with or without a bad story, so one baseline serves both lines. */
async function measure(): Promise<Result[]> {
  const { good } = await interleave({ rounds: 3 }, { good: () => inTrains() });
  // These two are nearly all the gate's sleep, and further rounds agree to within 1%.
  const [bad, baseline] = [await inTrains(BAD), await oneByOne()];
  const shared = {
    unit: 's' as const,
    baseline: { name: 'Testing and merging one by one', samples: [baseline] },
  };
  return [
    {
      ...shared,
      measure: 'Landing 16 stories that wait in merge, with a 5 s gate',
      samples: good,
      atMost: 1 / 6,
    },
    { ...shared, measure: 'The same with one bad story', samples: [bad] },
  ];
}

export const train: Row = { name: 'train', measure };
