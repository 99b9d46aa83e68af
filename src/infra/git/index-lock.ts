import { closeSync, openSync, rmSync, writeFileSync } from 'node:fs';
import { readFile, rm } from 'node:fs/promises';
import { join, relative } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { codeOf } from '../errors.ts';
import type { Worktree } from './worktrees.ts';

/** An editor's `git status` holds the index for a moment, which is no reason to give up. */
const RETRIES_MS = [20, 80, 200];

/** Git's own lock on a checkout. While it is there, git refuses to commit, stash, reset or change the files. */
export interface IndexLock {
  file: string;
  /** False if another program has it. */
  take(): Promise<boolean>;
  /** Also true of a lock that a killed landing left. */
  isOurs(): Promise<boolean>;
  release(): Promise<void>;
}

/** `owner` is the git folder of the project, since each checkout of a repository can be a project of its own. */
export function indexLock({ gitDir }: Worktree, owner: string): IndexLock {
  const file = join(gitDir, 'index.lock');
  const label = `Gangline (${relative(gitDir, owner) || '.'}) holds this while a story lands.\n`;
  const isOurs = async (): Promise<boolean> => (await readFile(file, 'utf8').catch(() => '')) === label;

  // Synchronous, so that the label follows at once: after a kill, the lock is recognised by its label.
  function create(): boolean {
    let descriptor: number | undefined;
    try {
      descriptor = openSync(file, 'wx');
      writeFileSync(descriptor, label);
      return true;
    } catch (error) {
      if (codeOf(error) === 'EEXIST') return false;
      if (descriptor !== undefined) rmSync(file, { force: true });
      throw error;
    } finally {
      if (descriptor !== undefined) closeSync(descriptor);
    }
  }

  async function take(): Promise<boolean> {
    for (const delay of RETRIES_MS) {
      if (create()) return true;
      await sleep(delay);
    }
    return create();
  }

  async function release(): Promise<void> {
    if (await isOurs()) await rm(file, { force: true });
  }

  return { file, take, isOurs, release };
}
