import { readdirSync, statSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { loadFileRecords } from '../../../src/pipeline/story-files/file-records.ts';
import { writeStoryFile } from '../../../src/pipeline/story-files/write-file.ts';
import { useRedis } from '../../support/redis.ts';
import { scratchFolder } from '../../support/repository.ts';
import { aStory } from '../../support/stories.ts';

const redis = useRedis();
const TEXT = '---\nname: Story 1\n---\n';
const PATH = '2_current/1_story_a.md';
// Node refuses to read a file this large. Unlike a missing permission, that stops root too. The file is sparse.
const UNREADABLE_BYTES = 2 ** 31;

test.each([
  ['is blocked', { stuck: { status: 'blocked', reason: 'Why not' } }],
  ['moves on', { stage: 'qa' }],
  ['is deleted', { stage: 'archived', deleted: true }],
])('a file that cannot be read is not taken for missing when its story %s', async (_, change) => {
  const board = scratchFolder();
  const records = await loadFileRecords(await redis.database());
  expect(await writeStoryFile(board, records, aStory(), TEXT)).toBe(true);
  truncateSync(join(board, PATH), UNREADABLE_BYTES);

  expect(await writeStoryFile(board, records, aStory(change), TEXT)).toBe(false);

  expect(readdirSync(board, { recursive: true })).toEqual(['2_current', PATH]);
  expect(statSync(join(board, PATH)).size).toBe(UNREADABLE_BYTES);
});
