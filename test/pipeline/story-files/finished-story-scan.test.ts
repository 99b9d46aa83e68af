import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { createLister } from '../../../src/pipeline/story-files/listing.ts';
import { scratchFolder } from '../../support/repository.ts';

test('a scan checks a batch of the archive, what is new there, and files with an open story’s number', async () => {
  const board = scratchFolder();
  const ids = Array.from({ length: 250 }, (_, index) => index + 1);
  for (const folder of ['1_backlog', '6_archived']) mkdirSync(join(board, folder));
  for (const id of ids) writeFileSync(join(board, `6_archived/${id}_story_old.md`), 'Old');
  writeFileSync(join(board, '1_backlog/7_story_twin.md'), 'Twin');
  const lister = createLister(board, (id) => id !== 8);

  const listings = await Promise.all([0, 1, 2].map((turn) => lister([9], turn)));

  const seen = listings.map(({ files }) => files.filter(({ stage }) => stage === 'archived').map(({ id }) => id));
  for (const share of seen) {
    expect(share.length).toBeLessThanOrEqual(103);
    expect(share).toEqual(expect.arrayContaining([7, 8, 9]));
  }
  expect(new Set(seen.flat())).toEqual(new Set(ids));
  expect(listings.map(({ highest }) => highest)).toEqual([250, 250, 250]);
});
