import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { locateProject } from '../../../config/location.ts';
import { createLedger } from '../../../src/agents/cost/ledger.ts';
import { createKeyedLock } from '../../../src/infra/async/keyed-lock.ts';
import { openGit } from '../../../src/infra/git/git.ts';
import { silentLogger as log } from '../../../src/infra/log.ts';
import { redactTokens } from '../../../src/infra/secrets/redactor.ts';
import { createPipeline } from '../../../src/pipeline/pipeline.ts';
import { startBoardSync } from '../../../src/pipeline/story-files/board-sync.ts';
import { createStoryEditor, editableTextOf } from '../../../src/server/board/story-editor.ts';
import { useRedis } from '../../support/redis.ts';
import { createRepository, scratchFolder } from '../../support/repository.ts';
import { aConfig } from '../../support/stories.ts';

const redis = useRedis();
const pathIn = (folder: string) => `.gangline/work/${folder}/1_story_sample.md`;
const story = (body: string) => `---\nname: Sample\n---\n${body}\n`;

/** A real board with one story in the backlog, and the revision that an editor opened on it has. */
async function openEditor(content: string | Buffer) {
  const repo = createRepository(scratchFolder(), { '.gangline/project.toml': 'base_branch = "main"\n' });
  repo.write(pathIn('1_backlog'), content);
  const [db, location] = [await redis.database(), await locateProject(repo.dir)];
  const config = aConfig();
  const pipeline = createPipeline({ db, ledger: createLedger(db), config: () => config });
  const board = await startBoardSync({
    ...{ db, pipeline, location, log, git: openGit(repo.dir), projectId: 'sample', checkoutLock: createKeyedLock() },
    baseBranch: () => 'main',
    onProblem: () => {},
  });
  const { revision } = editableTextOf(await pipeline.text(1));
  const editStory = createStoryEditor({ location, pipeline, syncFiles: board.sync, redact: redactTokens });
  return { repo, pipeline, edit: (text: string) => editStory(1, revision, text), stop: board.stop };
}

test("the pipeline's progress is no conflict, and its status and the file's encoding survive", async () => {
  const asWindowsSaves = (text: string) => Buffer.from(`\uFEFF${text.replaceAll('\n', '\r\n')}`, 'utf16le');
  const { repo, pipeline, edit, stop } = await openEditor(asWindowsSaves(story('Old')));
  await pipeline.send(1, { type: 'start' });
  await pipeline.send(1, { type: 'block', reason: 'It cannot go on.' });

  expect(await edit(story('Néw'))).toMatchObject({ stage: 'current', stuck: { reason: 'It cannot go on.' } });
  expect(readFileSync(join(repo.dir, pathIn('2_current')))).toEqual(
    asWindowsSaves('---\nname: Sample\nstatus: blocked\n---\nNéw\n'),
  );
  expect(repo.has(pathIn('1_backlog'))).toBe(false);
  await stop();
});

test.each([
  ['beside other keys', story('New'), 'name: Sample\n'],
  ['when the rest of the front matter is removed', 'New\n', ''],
])('a reason that a person wrote survives %s', async (_when, text, kept) => {
  const state = 'blocked: waiting for legal\nretry_count: 1 # by hand\n';
  const { repo, edit, stop } = await openEditor(`---\n${state}name: Sample\n---\nOld\n`);
  expect(await edit(text)).toMatchObject({ stuck: { reason: 'waiting for legal' } });
  expect(repo.read(pathIn('1_backlog'))).toBe(`---\n${kept}${state}---\nNew\n`);
  await stop();
});

test('of two edits from one revision the first wins, and may be repeated', async () => {
  const { repo, edit, stop } = await openEditor(story('Old'));
  const results = await Promise.allSettled([edit(story('First')), edit(story('Second')), edit(story('First'))]);

  expect(results.map(({ status }) => status)).toEqual(['fulfilled', 'rejected', 'fulfilled']);
  expect(repo.read(pathIn('1_backlog'))).toBe(story('First'));
  await stop();
});

test.each([
  ['text that cannot be read', story('Old'), '---\nname: Never closed', /never ends/],
  ['a file with a secret', story('sk-ant-made-up-0123456789'), story('[redacted]'), /secret/],
])('%s is refused, and the file stays', async (_what, before, text, refusal) => {
  const { repo, edit, stop } = await openEditor(before);
  await expect(edit(text)).rejects.toThrow(refusal);
  expect(repo.read(pathIn('1_backlog'))).toBe(before);
  await stop();
});
