import { fields, type Git } from '../../infra/git/git.ts';

const STORY = 'Gangline-Story';
const WORK = 'Gangline-Work';

export interface Landing {
  commit: string;
  stem: string;
  work: string;
}

/**
 * Any text as one line that git accepts: it refuses a NUL, and takes a lone surrogate or a noncharacter for bad UTF-8.
 */
export function messageLine(text: string): string {
  return text
    .replace(/[\s\p{Cc}]+/gu, ' ')
    .replace(/[\p{Cs}\p{Noncharacter_Code_Point}]/gu, '\ufffd')
    .trim();
}

/** The trailers name what a commit landed, so that a landing repeated after a crash is recognised. */
export function trailersFor(stem: string, work: string): string {
  return `${STORY}: ${messageLine(stem)}\n${WORK}: ${work}`;
}

/** The landings among the given revisions, newest first. */
export async function landingsIn(git: Git, revisions: string[]): Promise<Landing[]> {
  const log = await git.run([
    'log',
    '-z',
    '--no-show-signature',
    '--format=%H%n%B',
    `--grep=^${STORY}: `,
    ...revisions,
    '--',
  ]);
  // The last such line counts, since the trailers end the message.
  const value = (entry: string, key: string): string =>
    entry
      .split('\n')
      .findLast((line) => line.startsWith(`${key}: `))
      ?.slice(key.length + 2) ?? '';
  return fields(log).map((entry) => ({
    commit: entry.slice(0, entry.indexOf('\n')),
    stem: value(entry, STORY),
    work: value(entry, WORK),
  }));
}
