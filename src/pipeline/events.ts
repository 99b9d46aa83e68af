import type { Address } from '../chat/address.ts';
import type {
  AgentVerdict,
  Attempt,
  Clash,
  Pass,
  Stage,
  StorySettings,
  StoryType,
  Stuck,
  StuckStatus,
  Work,
} from './story.ts';

/** What a person, or their timer, asks for. */
export type Request =
  | { type: 'start'; agent?: string }
  | { type: 'stop' }
  | { type: 'unblock' }
  | { type: 'recheck'; replyTo?: Address }
  | { type: 'approve' }
  | { type: 'reject'; reason: string }
  | { type: 'tell'; text: string }
  | { type: 'assign'; agent: string }
  | { type: 'delete' }
  /** Also what moving its file does. */
  | { type: 'moved'; to: Stage }
  /** `frees`: the new cap is above what the story has spent. */
  | { type: 'budget'; usd: number; frees: boolean }
  /** Holds a story in current until its timer; null lets it go again. */
  | { type: 'postpone'; until: number | null };

/** What a person did to a story's file. */
export type FileChange =
  | { type: 'edited'; settings: StorySettings; stem: string; storyType: StoryType; retries?: number }
  | { type: 'marked'; stuck: Stuck };

/** How an attempt ended. */
export type Outcome =
  /** The coder finished. Only a spike may have no change. */
  | { result: 'coded'; report: string; hasChange: boolean }
  /** The story's own fault: spends a retry. `feedback` goes to the coder. */
  | { result: 'failed'; reason: string; feedback: string; output?: string }
  | { result: 'passed'; pass: Pass }
  /** The change is sound alone, but conflicts with the base or fails the gates together with it. */
  | ({ result: 'unmergeable'; isHopeless?: boolean } & Clash)
  | { result: 'no-verdict' }
  | { result: 'mended' }
  | ({ result: 'unmended' } & Clash)
  | { result: 'landed'; commit: string }
  /** What would land is no longer what passed. */
  | { result: 'outdated' }
  /** Its train goes on without it. */
  | { result: 'set-aside' }
  /** Nothing is wrong with the story, and trying before `until` is pointless. */
  | { result: 'deferred'; cause: 'account' | 'checkout'; reason: string; until: number }
  /** An outage or a crash: back off, within a bound. */
  | { result: 'setback'; reason: string }
  /** Only a person can fix it. */
  | { result: 'blocked'; reason: string; output?: string }
  /** Its worker was shut down. That is a person's doing, and counts against no limit. */
  | { result: 'worker-stopped' }
  /** It was called off, or its worker was lost. It spends no retry. */
  | { result: 'interrupted' };

/** What a train found out about one of its stories. With no pass, that story is set aside. */
export interface Ride {
  storyId: number;
  /** The work that rode. */
  commit: string;
  pass?: Pass;
}

/** What an attempt says of itself. All are refused once the attempt is no longer the story's current one. */
export type AttemptReport = { attempt: number } & (
  | { type: 'began'; worker: string }
  | { type: 'saved'; work?: Work; sessionId?: string; worktree?: string }
  | { type: 'verdict'; verdict: AgentVerdict }
  /** About the stories behind this one. */
  | { type: 'carried'; rides: Ride[] }
  | { type: 'ended'; outcome: Outcome }
);

/** What the scheduler decides. */
export type Decision =
  | { type: 'dispatch'; kind: Attempt['kind']; agent?: string; behind?: number[] }
  | { type: 'block'; reason: string; cause?: Stuck['cause'] }
  | { type: 'archive' };

export type StoryEvent = Request | FileChange | AttemptReport | Decision | ({ type: 'rode' } & Ride);

/** What a transition did that people may want to know. History and notices are made from these. */
export type Happening =
  | { type: 'created'; stage: Stage }
  | { type: 'moved'; from: Stage; to: Stage; note?: string; output?: string; silent?: boolean }
  | { type: 'assigned'; agent: string }
  | { type: 'retrying'; reason: string }
  | { type: 'stuck'; stuck: Stuck }
  | { type: 'freed'; from: StuckStatus }
  | { type: 'approved' }
  | { type: 'reviewed' }
  | { type: 'told'; text: string }
  | { type: 'deleted' }
  | { type: 'waiting'; reason: string; until: number; cause: 'setback' | 'checkout' }
  | { type: 'rechecked'; passed: boolean; reason: string; output?: string; replyTo?: Address };

/** A happening as the event log keeps it: with the name that the story had then. */
export type LogEntry = Happening & { storyId: number; name: string; at: number; by?: string };
