import { withLf } from '../../../config/text-encoding.ts';
import { UserError } from '../../infra/errors.ts';
import { splitFrontMatter } from '../../infra/front-matter/front-matter.ts';
import { withoutControls } from '../../infra/front-matter/values.ts';
import type { StorySettings, Stuck } from '../machine/story.ts';
import { readSettings } from './settings.ts';
import { readState } from './state.ts';

export { decodeText as decodeStory, encodeText as encodeStory } from '../../../config/text-encoding.ts';
export { withBudget, withState } from './state.ts';

export interface ParsedStory {
  settings: StorySettings;
  stuck: Stuck | null;
  retries: number;
  /** What follows the front matter, from its first line that is not blank. */
  body: string;
}

/** Throws a UserError that names the line and the fix; the caller adds the file's name. */
export function parseStory(text: string, stem: string): ParsedStory {
  // Editors empty a file before they write it. Read as a story, that moment would clear its status and its review.
  if (text.trim() === '') throw new UserError('The story is empty. Write what is to be done in it.');
  const matter = splitFrontMatter(text);
  const below = matter.lines.slice((matter.close ?? -1) + 1);
  const start = below.findIndex((line) => line.trim() !== '');
  const body = start < 0 ? '' : below.slice(start).join('\n');
  return { settings: readSettings(matter, body, stem), ...readState(matter), body };
}

/** Throws a UserError rather than give a text that `parseStory` would refuse. */
export function newStoryText(name: string, body: string, dependsOn: number[] = []): string {
  const words = withLf(body).trimEnd();
  const dependencies = dependsOn.length > 0 ? `depends_on: [${dependsOn.join(', ')}]\n` : '';
  const text = `---\nname: ${quote(withoutControls(name))}\n${dependencies}---\n${words && `\n${words}\n`}`;
  splitFrontMatter(text);
  return text;
}

/** JSON's quoting is also YAML's, once the few characters that only YAML forbids are escaped. */
function quote(name: string): string {
  return JSON.stringify(name).replace(
    /[\ufeff\ufffe\uffff]/g,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}
