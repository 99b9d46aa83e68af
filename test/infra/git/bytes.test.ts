import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodeBytes, encodeBytes, readable } from '../../../src/infra/bytes.ts';
import { openGit } from '../../../src/infra/git/git.ts';
import { withFolderFrom } from '../../../src/infra/git/trees.ts';
import { createRepository, scratchFolder } from '../../support/repository.ts';

test('any bytes come back as they were, and the text among them reads as text', () => {
  const piece = fc.oneof(
    fc.uint8Array({ maxLength: 4 }),
    // The second half of the skull's surrogate pair looks like an escaped byte.
    fc.constantFrom('é', '💀', '\uFFFD', '\uFEFF').map((text) => Buffer.from(text)),
  );
  fc.assert(
    fc.property(fc.array(piece), (pieces) => {
      const bytes = Buffer.concat(pieces);
      expect(encodeBytes(decodeBytes(bytes))).toEqual(bytes);
    }),
  );
  expect(readable(decodeBytes(Buffer.concat([Buffer.from('é💀'), Buffer.of(0xe9)])))).toBe('é💀\uFFFD');
});

test("replacing the board's folder keeps a name beside it that is not UTF-8", async () => {
  const repo = createRepository(scratchFolder(), { 'board/1.md': 'old\n' });
  // Only in the index, since some file systems refuse such a name.
  const input = Buffer.from(`100644 ${repo.git('rev-parse', 'HEAD:board/1.md')}\tcaf\xe9.txt\0`, 'latin1');
  const later = repo.commit({ 'board/1.md': 'new\n' });
  execFileSync('git', ['update-index', '-z', '--index-info'], { cwd: repo.dir, input });
  const tree = repo.git('write-tree');

  const replaced = await withFolderFrom(openGit(repo.dir), tree, 'board', `${later}^`);

  expect(repo.git('ls-tree', '--name-only', replaced)).toBe('board\n"caf\\351.txt"');
  expect(repo.git('show', `${replaced}:board/1.md`)).toBe('old');
});
