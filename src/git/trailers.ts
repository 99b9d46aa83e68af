import { fields, type Git } from './git.ts';

const STORY = 'Gangline-Story';
const WORK = 'Gangline-Work';

export interface Landing {
  commit: string;
  stem: string;
  work: string;
}

/** They name what a commit landed, so that a landing repeated after a crash is recognised. */
export function trailersFor(stem: string, work: string): string {
  return `${STORY}: ${stem}\n${WORK}: ${work}`;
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
  const value = (entry: string, key: string): string => entry.match(new RegExp(`^${key}: (.+)$`, 'm'))?.[1] ?? '';
  return fields(log).map((entry) => ({
    commit: entry.slice(0, entry.indexOf('\n')),
    stem: value(entry, STORY),
    work: value(entry, WORK),
  }));
}
