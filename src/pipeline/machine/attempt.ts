import type { Address } from '../../chat/address.ts';

export type AgentRole = 'coder' | 'qa' | 'mergemaster';

/** Which kind of agent an attempt needs, if any. */
export const ROLE_OF = {
  code: 'coder',
  review: 'qa',
  resolve: 'mergemaster',
  verify: undefined,
  land: undefined,
} as const;

export interface AgentVerdict {
  approved: boolean;
  notes: string;
}

/** Keeps another kind's fields out, and still lets a reader ask any attempt for them. */
type Without<Task> = { [Key in Exclude<keyof Task, 'kind'>]?: undefined };

export interface AgentTask {
  kind: 'code' | 'review' | 'resolve';
  agent: string;
  /** Stopping only so that the same agent can go on with something new to read. */
  restart?: boolean;
  /** What a QA agent decided, or a mergemaster's word that it gives up. It takes effect when the attempt ends. */
  verdict?: AgentVerdict;
}

interface GateTask {
  kind: 'verify';
  /** The stories that this run of the gates tests too, in order. */
  behind?: number[];
  /** A person asked for this run of the gates and waits there for the result. */
  recheck?: { replyTo?: Address };
}

/** What an attempt is for: an agent's run, a run of the gates, or a landing. */
export type AttemptTask =
  | (AgentTask & Without<GateTask>)
  | (GateTask & Without<AgentTask>)
  | ({ kind: 'land' } & Without<AgentTask> & Without<GateTask>);

/** One numbered piece of work. Only a story's current attempt may act for it. */
export type Attempt = AttemptTask & {
  number: number;
  /** Set once a worker has begun. */
  running?: { worker: string; since: number };
  /** Asked to end. It keeps its slot until the worker has saved the work and says so. */
  stopping?: boolean;
};
