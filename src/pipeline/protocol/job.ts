import type { ProjectConfig } from '../../../config/types.ts';
import type { Skill } from '../../agents/skills/skill.ts';
import type { Spec } from '../../agents/specs.ts';
import { fingerprint } from '../../infra/text.ts';
import type { Attempt } from '../machine/attempt.ts';
import type { Story } from '../machine/story.ts';

/** How much of a failing command's output is kept with the story and posted. */
export const OUTPUT_FOR_CHAT = 2500;

/** Everything that a worker needs for one attempt. It holds no secret. */
export interface Job {
  story: Story;
  attempt: Attempt;
  /** The stories that are tested with it. */
  behind?: Story[];
  text: string;
  specs: Spec[];
  /** The skills that match the story, best first. The worker keeps the ones that it can use. */
  skills?: Skill[];
  config: ProjectConfig;
  /** The project's folder, such as `.gangline`. */
  folder: string;
}

export function boardPath(folder: string): string {
  return `${folder}/work`;
}

/** A fingerprint of the gates, setup and protected paths. A pass counts only while it stays the same. */
export function checksOf({ gates, components, protectedPaths }: ProjectConfig): string {
  return fingerprint(JSON.stringify([gates, components.map(({ path, setup }) => [path, setup]), protectedPaths]));
}
