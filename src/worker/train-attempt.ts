import { buildCandidate, ownChanges } from '../git/candidate.ts';
import type { Git } from '../git/git.ts';
import type { Outcome, Ride } from '../pipeline/events.ts';
import { boardPath, type Job } from '../pipeline/job.ts';
import { needsAgentReview, openConcerns } from '../pipeline/machine/review.ts';
import type { Pass, Story, Work } from '../pipeline/story.ts';
import type { Assignment } from './assignment.ts';
import type { CleanRoomTools } from './clean-room.ts';
import { describeChange, testTree } from './gates.ts';

type Rider = Story & { work: Work };

/** A story on top of those before it. Its pass is the one that it would have as the last car. */
interface Car {
  id: number;
  pass: Pass;
}

/** Leaves out a story that conflicts, adds nothing or needs a review: it would hold up the rest. */
async function couple(git: Git, job: Job, riders: Rider[], base: string): Promise<{ cars: Car[]; left: Rider[] }> {
  const board = boardPath(job.folder);
  const changes = await ownChanges(git, riders, base, board);
  const [cars, left]: [Car[], Rider[]] = [[], []];
  let onto = base;
  for (const { story, change } of changes) {
    const candidate = await buildCandidate(git, change, onto, board);
    if (candidate.kind === 'conflict' || candidate.paths.length === 0) {
      left.push(story);
      continue;
    }
    const described = await describeChange(git, onto, candidate, job);
    const pass = { commit: story.work.commit, base, tree: candidate.testedTree, ...described };
    if (needsAgentReview(story, job.config) || openConcerns({ ...story, pass }, job.config).length > 0) {
      left.push(story);
      continue;
    }
    cars.push({ id: story.id, pass });
    onto = candidate.tree;
  }
  return { cars, left };
}

/** The most cars that pass together, counted from the front. The whole train is tried first, as it usually passes. */
async function longestPassing(count: number, passes: (length: number) => Promise<boolean>): Promise<number> {
  if (count === 0 || (await passes(count))) return count;
  let [good, bad] = [0, count];
  while (bad - good > 1) {
    const length = Math.floor((good + bad) / 2);
    if (await passes(length)) good = length;
    else bad = length;
  }
  return good;
}

/** Tests a story together with those behind it. The front that passes may land, and the car after it is set aside. */
export async function runTrainAttempt(assignment: Assignment, tools: CleanRoomTools): Promise<Outcome> {
  const { job, link, tell } = assignment;
  const riders = [job.story, ...(job.behind ?? [])].filter((story): story is Rider => story.work !== null);
  const base = await tools.mirror.update(job.config.baseBranch, ...riders.map(({ work }) => work.commit));
  const { cars, left } = await couple(tools.mirror.git, job, riders, base);

  const length = await longestPassing(cars.length, async (tried) => {
    const front = cars.slice(0, tried);
    tell('gate', `Testing together: ${front.map(({ id }) => `#${id}`).join(', ')}`);
    return !(await testTree(assignment, tools, front.at(-1)?.pass.tree ?? base, base));
  });

  const front = cars.slice(0, length);
  const together = { tree: front.at(-1)?.pass.tree ?? base, train: front.map(({ id }) => id) };
  const suspect = cars[length];
  const rides: Ride[] = [
    ...front.map(({ id, pass }) => ({ storyId: id, commit: pass.commit, pass: { ...pass, ...together } })),
    ...left.map(({ id, work }) => ({ storyId: id, commit: work.commit })),
    ...(suspect ? [{ storyId: suspect.id, commit: suspect.pass.commit }] : []),
  ];
  const own = rides.find(({ storyId }) => storyId === job.story.id);
  await link.report({ type: 'carried', rides: rides.filter((ride) => ride !== own) });
  return own?.pass ? { result: 'passed', pass: own.pass } : { result: 'set-aside' };
}
