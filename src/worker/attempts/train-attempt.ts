import type { Git } from '../../infra/git/git.ts';
import { buildCandidate, ownChange } from '../../pipeline/commits/candidate.ts';
import type { Outcome, Ride } from '../../pipeline/machine/attempt-report.ts';
import { needsAgentReview, openConcerns } from '../../pipeline/machine/review.ts';
import type { Story } from '../../pipeline/machine/story.ts';
import type { Pass, Work } from '../../pipeline/machine/work.ts';
import { boardPath, type Job } from '../../pipeline/protocol/job.ts';
import type { Assignment } from '../assignment.ts';
import type { Mirror } from '../checkouts/mirror.ts';
import type { CleanRoomTools } from '../gates/gate-checkout.ts';
import { describeChange, testTree } from '../gates/gates.ts';

type Rider = Story & { work: Work };

/** A story on top of those before it. Its pass is the one that it would have as the last car. */
interface Car {
  id: number;
  pass: Pass;
}

/** An error may be one story's alone. Whichever is set aside for it meets it again in its own attempt. */
function orSetAside<T>({ signal, log }: Assignment, step: Promise<T>): Promise<T | undefined> {
  return step.catch((err: unknown) => {
    signal.throwIfAborted();
    log.warn({ err }, 'A story is taken out of its train after an error');
    return undefined;
  });
}

/** Gives the base's tip. A story whose work cannot be fetched fails later, when its change is built. */
async function fetchWork(assignment: Assignment, mirror: Mirror, riders: Rider[]): Promise<string> {
  const { baseBranch } = assignment.job.config;
  const commits = riders.map(({ work }) => work.commit);
  const together = await orSetAside(assignment, mirror.update(baseBranch, ...commits));
  if (together) return together;
  const base = await mirror.update(baseBranch);
  for (const commit of commits) await orSetAside(assignment, mirror.update(baseBranch, commit));
  return base;
}

/** Undefined for a story that conflicts, adds nothing or needs a review: it would hold up the rest. */
async function putOnto(
  git: Git,
  job: Job,
  story: Rider,
  { base, onto }: { base: string; onto: string },
): Promise<{ pass: Pass; tree: string } | undefined> {
  const board = boardPath(job.folder);
  const candidate = await buildCandidate(git, await ownChange(git, story.work, base, board), onto, board);
  if (candidate.kind === 'conflict' || candidate.paths.length === 0) return undefined;
  const described = await describeChange(git, onto, candidate, job);
  const pass = { commit: story.work.commit, base, tree: candidate.testedTree, ...described };
  const needsReview = needsAgentReview(story, job.config) || openConcerns({ ...story, pass }, job.config).length > 0;
  return needsReview ? undefined : { pass, tree: candidate.tree };
}

async function couple(
  assignment: Assignment,
  git: Git,
  riders: Rider[],
  base: string,
): Promise<{ cars: Car[]; left: Rider[] }> {
  const [cars, left]: [Car[], Rider[]] = [[], []];
  let onto = base;
  for (const story of riders) {
    const car = await orSetAside(assignment, putOnto(git, assignment.job, story, { base, onto }));
    if (car) cars.push({ id: story.id, pass: car.pass });
    else left.push(story);
    onto = car?.tree ?? onto;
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
  const base = await fetchWork(assignment, tools.mirror, riders);
  const { cars, left } = await couple(assignment, tools.mirror.git, riders, base);

  const length = await longestPassing(cars.length, async (tried) => {
    const front = cars.slice(0, tried);
    tell('gate', `Testing together: ${front.map(({ id }) => `#${id}`).join(', ')}`);
    const passes = testTree(assignment, tools, front.at(-1)?.pass.tree ?? base, base).then((failure) => !failure);
    return (await orSetAside(assignment, passes)) ?? false;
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
