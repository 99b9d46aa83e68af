import { type Block, code, type Inline, inline, line } from '../../src/chat/message.ts';
import type { Stage, Story, StoryType, StuckStatus } from '../../src/pipeline/story.ts';

export interface StoryData {
  id: number;
  name: string;
  type: StoryType;
  stage: Stage;
  status: StuckStatus | null;
  reason: string | null;
  agent: string | null;
  retries: number;
}

/** A story as scripts see it. */
export function storyData({ id, name, type, stage, stuck, attempt, retries }: Story): StoryData {
  const agent = attempt?.agent ?? null;
  return { id, name, type, stage, status: stuck?.status ?? null, reason: stuck?.reason ?? null, agent, retries };
}

const ACTIVITIES = {
  code: 'coding',
  verify: 'running the gates',
  review: 'reviewing',
  mend: 'merging',
  land: 'landing',
};

/** What a story is doing, or how it ended. */
export function activity({ attempt, ending }: Story, waitsFor: string | undefined): Inline {
  if (ending)
    return ending.kind === 'closed' ? 'closed without merge' : inline`landed as ${code(ending.commit.slice(0, 7))}`;
  const doing = attempt?.running && (attempt.stopping ? 'stopping' : ACTIVITIES[attempt.kind]);
  if (doing) return attempt.agent ? `${attempt.agent} is ${doing}` : doing;
  const wanted = waitsFor ?? (attempt && 'a worker');
  return wanted && `waiting for ${wanted}`;
}

export function dependencyNote(story: Story, waits: Map<number, string>): Block {
  return story.dependsOn.length > 0 && waits.has(story.id) && line`It is waiting for ${waits.get(story.id)}.`;
}
