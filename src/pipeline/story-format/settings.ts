import { entryError, type FrontMatter, type FrontMatterEntry } from '../../infra/front-matter/front-matter.ts';
import { readChoice, readKey, readLine, readList, readWord, withoutControls } from '../../infra/front-matter/values.ts';
import type { StorySettings } from '../machine/story.ts';
import { nameFromStem, parseStoryName } from './story-name.ts';

const MAX_HEADING_LENGTH = 200;

/** Keys that the file leaves out are left out here too. */
export function readSettings(matter: FrontMatter, body: string, stem: string): StorySettings {
  const name = withoutControls(readKey(matter, 'name', readLine) ?? '');
  const ownId = parseStoryName(`${stem}.md`)?.id;
  const qa = readKey(matter, 'qa', (entry) => readChoice(entry, ['server', 'agent', 'human'] as const));
  const agent = readKey(matter, 'agent', readWord);
  const maxBudgetUsd = readKey(matter, 'max_budget_usd', readDollars);
  return {
    name: name.trim() ? name : withoutControls(firstHeading(body) ?? nameFromStem(stem)),
    dependsOn: readKey(matter, 'depends_on', (entry) => readDependencies(entry, ownId)) ?? [],
    ...(qa && { qa }),
    ...(agent && { agent }),
    ...(maxBudgetUsd && { maxBudgetUsd }),
  };
}

function readDollars(entry: FrontMatterEntry): number | undefined {
  const word = readWord(entry);
  if (word === undefined) return undefined;
  const dollars = Number(/^\$? ?(\d{0,9}(?:\.\d*)?) ?(?:usd|\$)?$/i.exec(word)?.[1]);
  if (dollars > 0) return dollars;
  throw entryError(entry, 'must be an amount of dollars above 0, such as 7.50.');
}

function readDependencies(entry: FrontMatterEntry, ownId: number | undefined): number[] {
  // To YAML, #4 would start a comment, and the dependency would be lost without a word.
  const items = readList({ ...entry, source: entry.source.replace(/#(?=\d)/g, '') });
  const words = items.flatMap((item) => item.split(/[\s,;]+/)).filter((word) => !/^(|and|&)$/i.test(word));
  const ids = words.map((word) => {
    const id = Number(/^(\d{1,9})(?:$|[-_.]\p{L}|_)/u.exec(word)?.[1]);
    if (!(id > 0)) throw entryError(entry, 'must list story numbers, such as [3, 4].');
    if (id === ownId) throw entryError(entry, `names this story itself, which could then never start. Remove ${id}.`);
    return id;
  });
  return [...new Set(ids)];
}

function firstHeading(body: string): string | undefined {
  let inCode = false;
  for (const line of body.split('\n')) {
    if (/^ {0,3}(```|~~~)/.test(line)) inCode = !inCode;
    const heading = inCode ? undefined : /^ {0,3}#{1,6}\s(.*)/.exec(line)?.[1]?.trim();
    if (!heading) continue;
    const words = [...heading].slice(0, MAX_HEADING_LENGTH).join('');
    // Chat shows the type and number anyway.
    return words.replace(/^(story|bug|spike|refactor) #?\d+: +(?=\S)/i, '').replace(/ +#+$/, '');
  }
  return undefined;
}
