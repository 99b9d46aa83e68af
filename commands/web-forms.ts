import type { CommandReply } from '../src/chat/command.ts';
import { line } from '../src/chat/messages/message.ts';
import { title } from '../src/chat/messages/story-title.ts';
import { STORY_TYPES } from '../src/pipeline/machine/story.ts';
import type { EditStory } from '../src/server/board/story-editor.ts';
import { restOfText, storyNumber, word } from './support/args.ts';
import { type Command, defineCommand } from './support/command.ts';
import { reply } from './support/reply.ts';
import { storyData } from './support/story-summary.ts';

/** Like `new`, but the form gives the type, so it is not guessed from the title's first word. */
const create = defineCommand({
  name: 'create',
  summary: 'Add a story of a given type to the backlog; further lines are its body',
  examples: ['create story Bug reports need a template'],
  args: [
    word('TYPE', `a type (${STORY_TYPES.join(', ')})`, (typed) => STORY_TYPES.find((type) => type === typed) ?? null),
    restOfText('TITLE', 'a title'),
  ],
  uses: ['pipeline', 'origin'],
  async run({ pipeline, origin }, [type, text]): Promise<CommandReply> {
    const [name = '', ...body] = text.split('\n');
    const story = await pipeline.create({ type, name: name.trim(), body: body.join('\n') }, origin);
    return reply({ story: storyData(story) }, line`Added ${title(story)} to the backlog.`);
  },
});

/** The commands that the web board's forms send. In chat, text that begins with these words is conversation. */
export function formCommands(editStory: EditStory): Command[] {
  const edit = defineCommand({
    name: 'edit',
    summary: "Replace a story's text, unless it has changed since that revision",
    examples: [],
    args: [storyNumber, word('REVISION', 'a revision', (revision) => revision), restOfText('TEXT', "the story's text")],
    uses: [],
    async run(_, [id, revision, text]): Promise<CommandReply> {
      const story = await editStory(id, revision, text);
      return reply({ story: storyData(story) }, line`Saved ${title(story)}.`);
    },
  });
  return [create, edit];
}
