import type { QaMode } from '../../config/types.ts';
import type { Address } from '../chat/address.ts';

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

/** One fenced piece of work: a coder's run, a run of the gates, or a landing. */
export interface Attempt {
  number: number;
  kind: 'code' | 'verify' | 'land';
  agent?: string;
  /** Set once a worker has begun. */
  running?: { worker: string; since: number };
  /** Asked to end. It keeps its slot until the worker has saved the work and says so. */
  stopping?: boolean;
  /** A person asked for this run of the gates and waits there for the result. */
  recheck?: { replyTo?: Address };
}

/** The commits made for a story so far. */
export interface Work {
  commit: string;
  /** The commit of the base that they were built on. */
  base: string;
  /** The attempt that saved them. */
  attempt: number;
}

/** Proof that the gates passed. */
export interface Pass {
  /** The work it is about. */
  commit: string;
  /** The squash candidate's tree, without the board. */
  tree: string;
  /** A fingerprint of the gates, setup and protected paths that were in force. */
  checks: string;
  /** What in the change needs a person's approval, whatever the QA mode. */
  concerns: string[];
  /** The files changed, for the reviewer. */
  summary: string;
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
  /** Not stuck, but not to be tried before `until`. */
  wait: { until: number; cause: 'timer' | 'setback' | 'account' | 'checkout'; reason: string } | null;
  attempt: Attempt | null;
  lastAttemptNumber: number;
  /** The coder that was asked for with `start N AGENT`, which overrides `agent`. */
  requestedAgent: string | null;
  sessionId: string | null;
  work: Work | null;
  /** Where a person can look at the work, and edit it for `recheck`. */
  worktree: string | null;
  /** What the coder must be told next. */
  feedback: string | null;
  pass: Pass | null;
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
    sessionId: null,
    work: null,
    worktree: null,
    feedback: null,
    pass: null,
    approved: null,
    ending: null,
    ...seed,
  };
}
