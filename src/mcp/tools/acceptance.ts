import { z } from 'zod';
import { UserError } from '../../infra/errors.ts';
import { parseStored } from '../../infra/redis/stored-json.ts';
import { listSome } from '../../infra/text.ts';
import type { ToolResult } from '../call.ts';
import { defineTool, EVERYBODY, json, storyId } from '../tool.ts';

const TTL_SECONDS = 90 * 24 * 3600;

const results = z
  .array(
    z.object({
      name: z.string().min(1).max(500),
      status: z.enum(['pass', 'fail']),
      details: z.string().max(4000).optional(),
    }),
  )
  .max(1000)
  .default([]);

function uncheckedCriteria(text: string): string[] {
  const withoutCode = text.replace(/^ *(```|~~~)[\s\S]*?^ *\1/gm, '');
  return [...withoutCode.matchAll(/^[ \t]*[-*+] \[ \] +(\S.*)$/gm)].map(([, todo = '']) => todo.trim());
}

export const acceptanceTools = [
  defineTool({
    name: 'get_story_todos',
    description: "List a story's acceptance criteria that are not ticked.",
    callers: EVERYBODY,
    input: { story_id: storyId },
    uses: ['pipeline'],
    async run({ pipeline }, { story_id }): Promise<ToolResult> {
      const { stem, name } = await pipeline.story(story_id);
      return json({ story_id: stem, story_name: name, todos: uncheckedCriteria(await pipeline.text(story_id)) });
    },
  }),
  defineTool({
    name: 'record_tests',
    description: "Record a story's test results for ensure_acceptance, in place of any earlier ones.",
    callers: ['coder', 'qa', 'mergemaster', 'operator'],
    input: { story_id: storyId, unit: results, integration: results },
    uses: ['db', 'pipeline'],
    async run({ db, pipeline }, { story_id, unit, integration }): Promise<ToolResult> {
      await pipeline.story(story_id);
      const tests = [...unit, ...integration];
      if (tests.length === 0) throw new UserError('Give at least one result, in unit or integration.');
      await db.redis.set(db.key('test-results', story_id), JSON.stringify(tests), 'EX', TTL_SECONDS);
      return json({ recorded: tests.length, failing: tests.filter(({ status }) => status === 'fail').length });
    },
  }),
  defineTool({
    name: 'ensure_acceptance',
    description: 'Check that tests are recorded for a story and that none fails. The gates still decide what lands.',
    callers: EVERYBODY,
    input: { story_id: storyId },
    uses: ['db', 'pipeline'],
    async run({ db, pipeline }, { story_id }): Promise<ToolResult> {
      await pipeline.story(story_id);
      const tests = parseStored(results, (await db.redis.get(db.key('test-results', story_id))) ?? '');
      if (!tests) throw new UserError(`Story ${story_id} has no test results. Record them with record_tests.`);
      const failing = tests
        .filter(({ status }) => status === 'fail')
        .map(({ name, details }) => (details ? `${name} (${details})` : name));
      if (failing.length > 0) throw new UserError(`Story ${story_id} has failing tests: ${listSome(failing, 20)}.`);
      return json({ accepted: true, passing: tests.length });
    },
  }),
];
