import { execFile } from 'node:child_process';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import type { Project } from '../harness/project.ts';
import { until } from '../harness/waiting.ts';

/** Takes five seconds, counts its runs, and fails on a tree that holds `broken.txt`. */
export const SLOW_GATE = 'echo run >> "$NOTES/gate-runs"; sleep 5; [ ! -e broken.txt ]';

export function gateRuns({ notes }: Project): number {
  const file = join(notes, 'gate-runs');
  return existsSync(file) ? readFileSync(file, 'utf8').split('\n').length - 1 : 0;
}

export function numbers(count: number, first = 1): number[] {
  return Array.from({ length: count }, (_, index) => first + index);
}

/** Runs a script in the project's repository. It stops at the first command that fails. */
export function shell({ dir, env }: Project, script: string, more: NodeJS.ProcessEnv = {}): Promise<unknown> {
  return promisify(execFile)('sh', ['-ec', script], { cwd: dir, env: { ...env, ...more } });
}

/** A worker removes worktrees after a story has ended, which must not fall into another contender's time. */
export async function tidied(project: Project): Promise<void> {
  const stories = join(project.identity().dataDir, 'stories');
  await until('the worktrees to go', () => !existsSync(stories) || readdirSync(stories).length === 0);
}
