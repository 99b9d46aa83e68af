import { join } from 'node:path';
import { land as landStories } from '../../../src/pipeline/landing/land.ts';
import { createRepository, type Repository, scratchFolder } from '../../support/repository.ts';
import { aStory } from '../../support/stories.ts';

type Files = Record<string, string>;

export const target = { baseBranch: 'main', board: '.gangline/work', checks: 'checks' };

export const newRepository = (files?: Files) => createRepository(join(scratchFolder(), 'repo'), files);

export const landAll = (git, stories, to, options = {}) =>
  landStories(git, stories, to, { signal: new AbortController().signal, notify: () => {}, ...options });

export const land = async (git, story, to, options = {}) => (await landAll(git, [story], to, options))[0];

/** A story whose work, made on a side branch from main, has passed as it is. */
export function passedStory(repo: Repository, change: Files | (() => void) = { 'story.txt': 'story\n' }) {
  const base = repo.git('rev-parse', 'main');
  repo.git('checkout', '-b', 'work');
  if (typeof change === 'function') change();
  else for (const [path, content] of Object.entries(change)) repo.write(path, content);
  repo.git('add', '--all');
  repo.git('commit', '--message', 'Do the work');
  repo.git('checkout', 'main');
  const [commit, tree] = repo.git('rev-parse', 'work', 'work^{tree}').split('\n');
  const pass = { commit, base, tree, checks: 'checks', concerns: [], summary: '' };
  return aStory({ stage: 'merge', work: { commit, base, attempt: 1 }, pass });
}

/** Stories that have passed together, numbered from 1. */
export function passedTrain(repo: Repository, changes: Files[]) {
  const works = changes.map((files, index) => {
    repo.git('checkout', '-b', `work-${index + 1}`, 'main');
    return { commit: repo.commit(files), base: repo.first, attempt: 1 };
  });
  repo.git('merge', '--no-edit', ...works.map(({ commit }) => commit));
  const train = changes.map((_, index) => index + 1);
  const tested = { base: repo.first, tree: repo.git('rev-parse', 'HEAD^{tree}'), checks: 'checks', train };
  repo.git('checkout', 'main');
  return works.map((work, index) =>
    aStory({ id: index + 1, stem: `${index + 1}_story_s`, work, pass: { ...tested, commit: work.commit } }),
  );
}

/** In this checkout alone, git runs the script whenever it writes a `.bin` file. */
export function smudgeWith(repo: Repository, script: string) {
  repo.write('.git/info/attributes', '*.bin filter=sample\n');
  repo.git('config', 'filter.sample.smudge', script);
  repo.git('config', 'filter.sample.clean', 'cat');
  repo.git('config', 'filter.sample.required', 'true');
}
