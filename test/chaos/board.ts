import { existsSync, readdirSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import type { Story } from './story.ts';

/** The story files in the repository's checkout. */
export function storyFiles(repository: string) {
  const board = join(repository, '.gangline', 'work');
  const paths = existsSync(board) ? readdirSync(board, { recursive: true, encoding: 'utf8' }) : [];
  return paths.flatMap((path) => {
    const [, id, slug] = basename(path).match(/^(\d+)_story_(.+)\.md$/) ?? [];
    return id ? [{ id: Number(id), slug, folder: dirname(path) }] : [];
  });
}

export const slugOf = ({ name }: Story) => name.toLowerCase().replace(' ', '_');
