import type { LogEntry, Request, StoryChange } from './machine/events.ts';
import type { Story, StoryType } from './machine/story.ts';

export interface Origin {
  /** Who asked, for the story's history. */
  by?: string;
  /** A repeat with the same key changes nothing, and gives the first result again. */
  once?: string;
  /** Refuse unless the story still has this mark: see `storyFingerprint`. */
  ifMark?: string;
}

export interface StoryUpdate {
  before: Story;
  story: Story;
  changes: StoryChange[];
}

export interface NewStory {
  type: StoryType;
  name: string;
  body: string;
  dependsOn?: number[];
}

/** The pipeline as commands see it. An unknown story or a refused request throws a UserError that names the fix. */
export interface PipelinePort {
  /** Every story that is not archived, by number. */
  stories(): Promise<Story[]>;
  archived(): Promise<Story[]>;
  story(id: number): Promise<Story>;
  /** The story's whole file, front matter included. */
  text(id: number): Promise<string>;
  /** Oldest first. */
  history(id: number): Promise<LogEntry[]>;
  /** For each story in flight that is neither running nor stuck, what it waits for: "a free coder". */
  waits(): Promise<Map<number, string>>;
  /** While paused, nothing new starts or lands; what is running goes on to its end. */
  isPaused(): Promise<boolean>;
  setPaused(paused: boolean): Promise<void>;
  create(story: NewStory, origin: Origin): Promise<Story>;
  send(id: number, request: Request, origin: Origin): Promise<StoryUpdate>;
}
