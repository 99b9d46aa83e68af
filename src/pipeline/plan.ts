import type { AgentConfig, ProjectConfig } from '../../config/types.ts';
import { hasReached, nextDayAfter } from '../cost/caps.ts';
import { dollars } from '../cost/money.ts';
import type { Decision } from './events.ts';
import { isReady } from './machine/decisions.ts';
import { hasPassed } from './machine/review.ts';
import type { Presence } from './presence.ts';
import { isInFlight, type Story } from './story.ts';

const ARCHIVE_AFTER_MS = 4 * 3600_000;

export interface Board {
  stories: Story[];
  /** Those among the stories' dependencies that are done or archived. */
  finished: Set<number>;
  spent: Map<number, number>;
  spentToday: number;
  workers: Presence[];
}

export interface Plan {
  decisions: { id: number; decision: Decision }[];
  /** What each story that is neither running nor stuck waits for. */
  waits: Map<number, string>;
  /** When the plan will change by time alone. */
  nextAt: number;
  /** Set when stories wait for the next day's budget. */
  heldUntilTomorrow?: boolean;
}

type Wait = { waitsFor: string; until?: number; isDailyCap?: boolean };
type Next = Decision | Wait;

export function coders(config: ProjectConfig): AgentConfig[] {
  return config.agents.filter((agent) => agent.stage === 'coder');
}

export function budgetOf(story: Story, config: ProjectConfig): number {
  return story.maxBudgetUsd ?? config.storyBudgetUsd;
}

/** The coders that may take a story, or why there is none. */
export function codersFor(wanted: string | undefined, config: ProjectConfig): AgentConfig[] | string {
  const all = coders(config);
  const fitting = all.filter(({ name, model }) =>
    wanted ? name.toLowerCase() === wanted.toLowerCase() : model === config.defaultCoderModel,
  );
  if (fitting.length > 0) return fitting;
  return wanted
    ? `There is no coder named "${wanted}". The coders in project.toml are: ${all.map(({ name }) => name).join(', ')}.`
    : `No coder has the model "${config.defaultCoderModel}". Change default_coder_model in project.toml, or add such a coder.`;
}

/** What keeps any agent from being paid to work on the story now. */
function obstacleToSpending(story: Story, board: Board, config: ProjectConfig, now: number): Next | undefined {
  const [spent, budget] = [board.spent.get(story.id) ?? 0, budgetOf(story, config)];
  if (hasReached(spent, budget)) {
    return {
      type: 'block',
      cause: 'budget',
      reason: `It has spent ${dollars(spent)} of its ${dollars(budget)} budget.`,
    };
  }
  if (hasReached(board.spentToday, config.dailyBudgetUsd)) {
    return { waitsFor: "tomorrow's budget", until: nextDayAfter(now, config.timezone), isDailyCap: true };
  }
  const accountAt = Math.min(...board.workers.map((worker) => worker.accountAt ?? Number.POSITIVE_INFINITY));
  return board.workers.length > 0 && accountAt > now ? { waitsFor: 'an account', until: accountAt } : undefined;
}

function nextInCurrent(story: Story, board: Board, busy: string[], config: ProjectConfig, now: number): Next {
  const unmet = story.dependsOn.filter((id) => !board.finished.has(id));
  if (unmet.length > 0) return { waitsFor: `${unmet.length > 1 ? 'stories' : 'story'} ${unmet.join(', ')}` };
  const obstacle = obstacleToSpending(story, board, config, now);
  if (obstacle) return obstacle;
  if (busy.length >= config.maxCoders) return { waitsFor: 'a free coder' };
  const fitting = codersFor(story.requestedAgent ?? story.agent, config);
  if (typeof fitting === 'string') return { type: 'block', reason: fitting };
  const free = fitting.find(({ name }) => !busy.includes(name));
  return free ? { type: 'dispatch', kind: 'code', agent: free.name } : { waitsFor: 'a free coder' };
}

/** Decides what runs next. Slots are counted from the live attempts, so none can leak. */
export function plan(board: Board, config: ProjectConfig, now: number): Plan {
  const result: Plan = { decisions: [], waits: new Map(), nextAt: Number.POSITIVE_INFINITY };
  const busy = board.stories.flatMap(({ attempt }) => attempt?.agent ?? []);
  const working = { qa: 0, merge: 0 };
  const room = { qa: Math.max(1, config.maxCoders), merge: 1 };
  for (const { stage, attempt } of board.stories)
    if (attempt && (stage === 'qa' || stage === 'merge')) working[stage]++;

  function next(story: Story): Next {
    if (story.stage === 'current') return nextInCurrent(story, board, busy, config, now);
    if (!story.work) return { type: 'block', reason: 'It has no work to test.' };
    const lane = story.stage === 'merge' ? 'merge' : 'qa';
    if (working[lane] >= room[lane])
      return { waitsFor: lane === 'merge' ? 'its turn to land' : 'its turn at the gates' };
    working[lane]++;
    return { type: 'dispatch', kind: lane === 'merge' && hasPassed(story) ? 'land' : 'verify' };
  }

  for (const story of board.stories.toSorted((a, b) => a.enteredStageAt - b.enteredStageAt || a.id - b.id)) {
    const { id } = story;
    if (story.stage === 'done' && !story.attempt) {
      const dueAt = story.enteredStageAt + ARCHIVE_AFTER_MS;
      if (dueAt <= now) result.decisions.push({ id, decision: { type: 'archive' } });
      else result.nextAt = Math.min(result.nextAt, dueAt);
    } else if (isReady(story, now)) {
      const decision = next(story);
      if ('waitsFor' in decision) {
        result.waits.set(id, decision.waitsFor);
        result.nextAt = Math.min(result.nextAt, decision.until ?? result.nextAt);
        result.heldUntilTomorrow ||= decision.isDailyCap;
      } else result.decisions.push({ id, decision });
      if ('agent' in decision && decision.agent) busy.push(decision.agent);
    } else if (isInFlight(story) && !story.stuck) {
      if (story.attempt && !story.attempt.running && story.attempt.kind !== 'land') result.waits.set(id, 'a worker');
      if (story.wait && !story.attempt) {
        result.waits.set(id, WAITS_FOR[story.wait.cause]);
        result.nextAt = Math.min(result.nextAt, story.wait.until);
      }
    }
  }
  return result;
}

const WAITS_FOR: Record<NonNullable<Story['wait']>['cause'], string> = {
  timer: 'its timer',
  setback: 'another try after an outage',
  account: 'an account',
  checkout: 'your checkout to be ready',
};
