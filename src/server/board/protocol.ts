// The JSON that the service and the web board exchange. Times are epoch milliseconds.
import type { Button, CommandButton } from '../../chat/buttons/buttons.ts';
import type { Attachment, Message } from '../../chat/messages/message.ts';
import type { TransportHealth } from '../../chat/transport.ts';
import type { StoryChange } from '../../pipeline/machine/events.ts';
import type { Stage, Story, StoryType, StuckStatus } from '../../pipeline/machine/story.ts';

/** The summary of a story that a column of the board shows. */
export interface Card {
  id: number;
  name: string;
  type: StoryType;
  stage: Stage;
  enteredStageAt: number;
  status: StuckStatus | null;
  reason: string | null;
  /** What is running now. */
  /** "mend" is the released name of the attempt that resolves a conflict. */
  work: {
    kind: 'code' | 'verify' | 'review' | 'mend' | 'land';
    agent: string | null;
    since: number;
    stopping: boolean;
  } | null;
  waitsFor: string | null;
  ending: Story['ending'];
  retries: number;
  costUsd: number;
  dependsOn: number[];
  /** Rises with every change to the story's state. */
  version: number;
  /** The story's fingerprint. A command that carries it is refused if the story has changed since. */
  mark: string;
  /** The commands that can unstick the story. */
  buttons: CommandButton[];
}

export interface AccountState {
  name: string;
  kind: string;
  status: 'active' | 'rate-limited' | 'expired';
  resetsAt: number | null;
  reason: string | null;
  runs: number;
  usdIn24Hours: number;
}

export interface TimerState {
  id: string;
  command: string;
  dueAt: number;
  story: { id: number; name: string } | null;
  schedule: string | null;
}

/** Everything but the stories. */
export interface ServiceState {
  project: string;
  baseBranch: string;
  timezone: string;
  paused: boolean;
  spentTodayUsd: number;
  dailyBudgetUsd: number;
  accounts: AccountState[];
  timers: TimerState[];
  workers: { name: string; stories: number[] }[];
  transports: TransportHealth[];
  permissions: { id: string; summary: string }[];
  problems: string[];
}

export interface HistoryEntry {
  storyId: number;
  at: number;
  type: StoryChange['type'];
  text: string;
  by: string | null;
}

export interface OutputEntry {
  storyId: number;
  at: number;
  /** An agent's name, or "gate", "setup" or "teardown". */
  source: string;
  text: string;
}

export interface ChatMessage {
  /** A later message with the same id replaces this one. */
  id: string;
  at: number;
  from: 'person' | 'bot';
  text: string;
  /** The same words with their formatting. */
  tree?: Message;
  buttons?: Button[];
  file?: Attachment;
}

/** The event stream: each event's name, and its data. */
export interface BoardEvents {
  /** `output` has the latest of each running story. */
  snapshot: { reason: 'start' | 'restart' | 'gap'; stories: Card[]; output: OutputEntry[]; service: ServiceState };
  story: Card;
  removed: { id: number };
  history: HistoryEntry;
  output: OutputEntry;
  service: ServiceState;
  message: ChatMessage;
  typing: { isTyping: boolean };
  ping: { at: number };
}

export type Publish = <Name extends keyof BoardEvents>(name: Name, data: BoardEvents[Name]) => void;

export const PING_EVERY_MS = 15_000;

export interface SpendShare {
  name: string;
  usd: number;
}

export interface StoryDetail {
  card: Card;
  path: string;
  body: Message;
  /** The file, for the editor. Null if it holds a secret, which saving the masked text would destroy. */
  source: { text: string; revision: string } | null;
  report: Message | null;
  /** What the gate printed, if that is why it is stuck. */
  stuckOutput: string | null;
  history: HistoryEntry[];
  output: OutputEntry[];
  budgetUsd: number;
  cost: { tokens: number; byAgent: SpendShare[]; byModel: SpendShare[]; byAccount: SpendShare[] };
  /** Changes whenever the diff may have changed. */
  commit: string | null;
}

export interface DiffView {
  files: { path: string; renamedFrom?: string; isBinary: boolean; added: number; removed: number }[];
  /** Null if it is too long to show. */
  patch: string | null;
  range: [from: string, to: string] | null;
}

export const PERIODS = ['24h', '7d', '30d'] as const;
export type Period = (typeof PERIODS)[number];

export interface SpendSeries extends SpendShare {
  storyId?: number;
  /** One amount for each of the chart's `starts`. */
  amounts: number[];
}

export interface SpendChart {
  step: 'hour' | 'day';
  starts: number[];
  usd: number;
  /** The part of `usd` that subscriptions cover. */
  subscriptionUsd: number;
  tokens: number;
  storyCount: number;
  byStory: SpendSeries[];
  byModel: SpendSeries[];
  byAccount: SpendSeries[];
}

export interface ActionReply {
  ok: boolean;
  text: string;
  buttons?: CommandButton[];
  file?: Attachment;
}
