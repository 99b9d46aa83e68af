import type { CommandReply } from '../src/chat/command.ts';
import { code, line } from '../src/chat/messages/message.ts';
import { title } from '../src/chat/messages/story-title.ts';
import { STORY_TYPES, type StoryType } from '../src/pipeline/machine/story.ts';
import { type Arg, clip, firstWord, isBlank, parseStoryNumber, type Read, UsageError } from './support/args.ts';
import { defineCommand } from './support/command.ts';
import { reply } from './support/reply.ts';
import { isQuestion } from './support/sentence.ts';
import { storyData, titles } from './support/story-summary.ts';

// Leaves out `story`, because in "new Story editor crashes" that word belongs to the title.
const NAMED_TYPES = STORY_TYPES.filter((type) => type !== 'story');

const STATEMENT = /^(?:(?:here|to)\b|(?:\S+\s+){1,2}(?:is|are|was|were|has|have|can|cannot|\w+n['’]t)\s)/;

const storyType: Arg<StoryType> = {
  usage: `[${NAMED_TYPES.join('|')}]`,
  wanted: 'a type',
  read(text): Read<StoryType> {
    const [first, rest] = firstWord(text);
    const type = NAMED_TYPES.find((each) => each === first);
    return type ? [type, rest] : ['story', text];
  },
};

interface StoryDraft {
  name: string;
  body: string;
  dependsOn: number[];
}

/** A first line such as `depends_on: 3, 4` is a setting, and is removed from the body. */
function splitDependencies(lines: string[]): Omit<StoryDraft, 'name'> {
  const listed = /^\s*depends[_ ]on:(.*)/i.exec(lines[0] ?? '')?.[1];
  const ids = (listed?.match(/[^\s,.[\]]+/g) ?? []).filter((word) => word !== 'and').map(parseStoryNumber);
  if (!ids.every((id) => id !== null)) {
    throw new UsageError(`I need story numbers after depends_on, such as 3, 4, not "${clip(listed ?? '', 40)}".`);
  }
  const body = lines.slice(listed === undefined ? 0 : 1).join('\n');
  return { dependsOn: [...new Set(ids)], body: body.replace(/^\s*\n/, '') };
}

const titleAndBody: Arg<StoryDraft> = {
  usage: 'TITLE',
  wanted: 'a title',
  read(text): Read<StoryDraft> {
    const [first = '', ...further] = text.trim().split('\n');
    const name = first
      .replace(/[ \t]+/g, ' ')
      .replace(/(?<!\.)\. ?$/, '')
      .trim();
    return isBlank(name) ? null : [{ name, ...splitDependencies(further) }, ''];
  },
};

/**
 * Whether "new" is an adjective, as in "new users cannot log in" or "new here, how does it work?".
 * Text that begins with a capital, or has a body, is always taken as a title.
 */
function opensSentence(rest: string): boolean {
  const text = rest.trim();
  const [first] = firstWord(text);
  if (text.includes('\n') || !/^\p{Ll}/u.test(text) || NAMED_TYPES.some((type) => type === first)) return false;
  return isQuestion(text) || STATEMENT.test(text);
}

export const newStory = defineCommand({
  name: 'new',
  summary: 'Add a story to the backlog; further lines are its body',
  examples: ['new Add a dark theme', 'new bug Login fails on Safari'],
  args: [storyType, titleAndBody],
  isSentence: opensSentence,
  uses: ['pipeline', 'origin'],
  async run({ pipeline, origin }, [type, draft]): Promise<CommandReply> {
    const dependencies = await Promise.all(draft.dependsOn.map((id) => pipeline.story(id)));
    const story = await pipeline.create({ type, ...draft }, origin);
    return reply(
      { story: storyData(story) },
      line`Added ${type} ${title(story)} to the backlog. ${code(`start ${story.id}`)} sets a coder to work on it.`,
      dependencies.length > 0 && line`It depends on ${titles(dependencies)}.`,
    );
  },
});
