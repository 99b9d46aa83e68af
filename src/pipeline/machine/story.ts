import type { QaMode } from '../../../config/types.ts';
import type { Address } from '../../chat/address.ts';
import type { Clash, Pass, Work } from './work.ts';

export const STAGES = ['backlog', 'current', 'qa', 'merge', 'done', 'archived'] as const;
export type Stage = (typeof STAGES)[number];

export const STORY_TYPES = ['story', 'bug', 'spike', 'refactor'] as const;
export type StoryType = (typeof STORY_TYPES)[number];

export const STUCK_STATUSES = ['blocked', 'merge_failure', 'review_hold'] as const;
export type StuckStatus = (typeof STUCK_STATUSES)[number];

/** What a person sets in a story's front matter. */
export interface StorySettings {
  name: string;
  qa?: QaMode;
  agent?: string;
  dependsOn: number[];
  maxBudgetUsd?: number;
}

export interface Stuck {
  status: StuckStatus;
  /** One sentence. */
  reason: string;
  /** Set when a higher cap is all that it needs. */
  cause?: 'budget';
  /** The end of the gate's or setup's output, if that is the cause. */
  output?: string;
}

export type AgentRole = 'coder' | 'qa' | 'mergemaster';

/** Which kind of agent an attempt needs, if any. */
export const ROLE_OF = {
  code: 'coder',
  review: 'qa',
  mend: 'mergemaster',
  verify: undefined,
  land: undefined,
} as const;

export interface AgentVerdict {
  approved: boolean;
  notes: string;
}

/** One fenced piece of work: an agent's run, a run of the gates, or a landing. */
export interface Attempt {
  number: number;
  kind: keyof typeof ROLE_OF;
  agent?: string;
  /** The stories that this run of the gates tests too, in order. */
  behind?: number[];
  /** Set once a worker has begun. */
  running?: { worker: string; since: number };
  /** Asked to end. It keeps its slot until the worker has saved the work and says so. */
  stopping?: boolean;
  /** Stopping only so that the same agent can go on with something new to read. */
  restart?: boolean;
  /** What a QA agent decided, or a mergemaster's word that it gives up. It takes effect when the attempt ends. */
  verdict?: AgentVerdict;
  /** A person asked for this run of the gates and waits there for the result. */
  recheck?: { replyTo?: Address };
}

export interface Story extends StorySettings {
  id: number;
  type: StoryType;
  /** The file's name without `.md`. */
  stem: string;
  /** Rises with every change, and guards the write. */
  version: number;
  stage: Stage;
  enteredStageAt: number;
  stuck: Stuck | null;
  /** Spent by the story's own failures. */
  retries: number;
  /** Outages and crashes in a row: they spend no retry, but are bounded too. */
  setbacks: number;
  /** Attempts in a row whose worker was lost. */
  interruptions?: number;
  /** How often it had to go back to the gates on its way to land. */
  retests?: number;
  /** Not stuck, but not to be tried before `until`. */
  wait: { until: number; cause: 'timer' | 'setback' | 'account' | 'checkout'; reason: string } | null;
  attempt: Attempt | null;
  lastAttemptNumber: number;
  /** The coder that was asked for with `start N AGENT`, which overrides `agent`. */
  requestedAgent: string | null;
  /** Each role's conversation with its model. */
  sessions: Partial<Record<AgentRole, string>>;
  work: Work | null;
  /** Where a person can look at the work, and edit it for `recheck`. */
  worktree: string | null;
  /** The worker on whose disk that is. */
  home: string | null;
  /** What the coder must be told next. */
  feedback: string | null;
  /** What people have said with `tell`, until an agent has finished with it in mind. */
  told: string[];
  /** The coder's last words; for a spike, its findings. */
  report: string | null;
  pass: Pass | null;
  /** The work commit that the QA agent approved. */
  reviewed: string | null;
  /** The QA agent's runs on this work that gave no verdict. */
  reviewTries: number;
  /** Set while the story is the mergemaster's to mend. */
  clash: Clash | null;
  mergeTries: number;
  /** It held up a train, was mended or failed a recheck, so it is tested on its own for as long as it stays in merge. */
  ridesAlone?: boolean;
  deleted?: boolean;
  /** The work commit that a person approved. */
  approved: string | null;
  /** How a finished story ended; null if it was already finished when first read. */
  ending: { kind: 'landed'; commit: string } | { kind: 'closed' } | null;
}

export function isFinished(story: Pick<Story, 'stage'>): boolean {
  return story.stage === 'done' || story.stage === 'archived';
}

export function isInFlight(story: Pick<Story, 'stage'>): boolean {
  return story.stage !== 'backlog' && !isFinished(story);
}

/** What must be known of a story when it first appears. */
export type Seed = StorySettings &
  Pick<Story, 'id' | 'type' | 'stem' | 'stage' | 'enteredStageAt'> &
  Partial<Pick<Story, 'stuck' | 'retries' | 'work' | 'lastAttemptNumber' | 'ending'>>;

export function storyFrom(seed: Seed): Story {
  return {
    version: 0,
    stuck: null,
    retries: 0,
    setbacks: 0,
    wait: null,
    attempt: null,
    lastAttemptNumber: 0,
    requestedAgent: null,
    sessions: {},
    told: [],
    report: null,
    reviewed: null,
    reviewTries: 0,
    clash: null,
    mergeTries: 0,
    work: null,
    worktree: null,
    home: null,
    feedback: null,
    pass: null,
    approved: null,
    ending: null,
    ...seed,
  };
}
