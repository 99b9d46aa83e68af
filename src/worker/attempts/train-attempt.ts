import type { Git } from '../../infra/git/git.ts';
import { buildCandidate, ownChange } from '../../pipeline/commits/candidate.ts';
import type { Outcome, TrainResult } from '../../pipeline/machine/attempt-report.ts';
import { needsAgentReview, openConcerns } from '../../pipeline/machine/review.ts';
import type { Story } from '../../pipeline/machine/story.ts';
import type { Pass, StoryWork } from '../../pipeline/machine/work.ts';
import { boardPath, type Job } from '../../pipeline/protocol/job.ts';
import type { Assignment } from '../assignment.ts';
import type { Mirror } from '../checkouts/mirror.ts';
import type { GateCheckoutDeps } from '../gates/gate-checkout.ts';
import { describeChange, testTree } from '../gates/gates.ts';

type StoryWithWork = Story & { work: StoryWork };

/** A story on top of those before it. Its pass is the one that it would have as the last in the train. */
interface StackedStory {
  id: number;
  pass: Pass;
}

/**
 * Undefined after an error, which may be one story's alone. The story that is set aside meets it again when tested
 * alone.
 */
function orSetAside<T>({ signal, log }: Assignment, step: Promise<T>): Promise<T | undefined> {
  return step.catch((err: unknown) => {
    signal.throwIfAborted();
    log.warn({ err }, 'A story is taken out of its train after an error');
    return undefined;
  });
}

/** Gives the base's tip. A story whose work cannot be fetched fails later, when its change is built. */
async function fetchWork(assignment: Assignment, mirror: Mirror, stories: StoryWithWork[]): Promise<string> {
  const { baseBranch } = assignment.job.config;
  const commits = stories.map(({ work }) => work.commit);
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
  story: StoryWithWork,
  { base, onto }: { base: string; onto: string },
): Promise<{ pass: Pass; tree: string } | undefined> {
  const board = boardPath(job.folder);
  const candidate = await buildCandidate(git, await ownChange(git, story.work, base, board), onto, board);
  if (candidate.kind === 'conflict' || candidate.paths.length === 0) return undefined;
  const described = await describeChange(git, onto, candidate, job);
  const pass = { commit: story.work.commit, base, tree: candidate.testedTree, ...described };
  const passed = { ...story, work: { ...story.work, pass } };
  const needsReview = needsAgentReview(story, job.config) || openConcerns(passed, job.config).length > 0;
  return needsReview ? undefined : { pass, tree: candidate.tree };
}

async function stackChanges(
  assignment: Assignment,
  git: Git,
  stories: StoryWithWork[],
  base: string,
): Promise<{ stack: StackedStory[]; setAside: StoryWithWork[] }> {
  const [stack, setAside]: [StackedStory[], StoryWithWork[]] = [[], []];
  let onto = base;
  for (const story of stories) {
    const stacked = await orSetAside(assignment, putOnto(git, assignment.job, story, { base, onto }));
    if (stacked) stack.push({ id: story.id, pass: stacked.pass });
    else setAside.push(story);
    onto = stacked?.tree ?? onto;
  }
  return { stack, setAside };
}

/**
 * Bisects for the most stories that pass together, counted from the front. The whole train is tried first, as it
 * usually passes.
 */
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

/**
 * Tests a story together with those behind it. The leading stories that pass may land, and the next one is set aside.
 */
export async function runTrainAttempt(assignment: Assignment, deps: GateCheckoutDeps): Promise<Outcome> {
  const { job, reporter, recordActivity } = assignment;
  const stories = [job.story, ...(job.behind ?? [])].filter((story): story is StoryWithWork => story.work !== null);
  const base = await fetchWork(assignment, deps.mirror, stories);
  const { stack, setAside } = await stackChanges(assignment, deps.mirror.git, stories, base);

  const length = await longestPassing(stack.length, async (tried) => {
    const front = stack.slice(0, tried);
    recordActivity('gate', `Testing together: ${front.map(({ id }) => `#${id}`).join(', ')}`);
    const passes = testTree(assignment, deps, front.at(-1)?.pass.tree ?? base, base).then((failure) => !failure);
    return (await orSetAside(assignment, passes)) ?? false;
  });

  const front = stack.slice(0, length);
  const together = { tree: front.at(-1)?.pass.tree ?? base, train: front.map(({ id }) => id) };
  const suspect = stack[length];
  const results: TrainResult[] = [
    ...front.map(({ id, pass }) => ({ storyId: id, commit: pass.commit, pass: { ...pass, ...together } })),
    ...setAside.map(({ id, work }) => ({ storyId: id, commit: work.commit })),
    ...(suspect ? [{ storyId: suspect.id, commit: suspect.pass.commit }] : []),
  ];
  const own = results.find(({ storyId }) => storyId === job.story.id);
  await reporter.report({ type: 'train-tested', results: results.filter((result) => result !== own) });
  return own?.pass ? { result: 'passed', pass: own.pass } : { result: 'set-aside' };
}
