import { randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { cp, mkdir, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { join, relative } from 'node:path';
import { z } from 'zod';
import { readable } from '../../infra/bytes.ts';
import { isAncestor, resolve } from '../../infra/git/commits.ts';
import type { Git } from '../../infra/git/git.ts';
import { indexLock } from '../../infra/git/index-lock.ts';
import { gitDirOf, listWorktrees, type Worktree } from '../../infra/git/worktrees.ts';
import { silentLogger } from '../../infra/log.ts';
import { endProcessTree } from '../../infra/process/descendants.ts';
import { listSome } from '../../infra/text.ts';
import { backUpFiles, restoreFiles } from './checkout-backup.ts';
import { changesBetween, stagedAgainst } from './checkout-files.ts';

const noteSchema = z.object({ gitDir: z.string(), from: z.string(), to: z.string(), marker: z.uuid() });

/** Tells the person, in whole sentences, what has happened to their checkout. */
export type Tell = (text: string) => void;

/** A checkout on its way from one commit to another. */
export interface CheckoutUpdate {
  worktree: Worktree;
  /** The project's git folder, where the update is noted until it is finished or taken back. */
  owner: string;
  from: string;
  to: string;
}

function placesIn(owner: string): { folder: string; note: string; index: string } {
  const folder = join(owner, 'gangline-landing');
  return { folder, note: join(folder, 'note.json'), index: join(folder, 'index') };
}

async function forget(owner: string): Promise<void> {
  const { folder, note } = placesIn(owner);
  // The note goes first: it must never be there without its copies.
  await rm(note, { force: true });
  await rm(folder, { recursive: true, force: true });
}

/** Changes the files, and a copy of the index. Call it under the index's lock, and `settleUpdate` whatever comes of it. */
export async function writeFiles(git: Git, { worktree, owner, from, to }: CheckoutUpdate): Promise<void> {
  const { folder, note, index } = placesIn(owner);
  const checkout = git.at(worktree.path);
  await forget(owner);
  await mkdir(folder);
  // Git trusts an entry only if it is older than the index's file.
  await cp(join(worktree.gitDir, 'index'), index, { preserveTimestamps: true });
  await backUpFiles({ root: worktree.path, folder }, await changesBetween(checkout, from, to));
  const marker = randomUUID();
  await writeFile(note, JSON.stringify({ gitDir: relative(owner, worktree.gitDir), from, to, marker }));
  const env = { GIT_INDEX_FILE: index, GANGLINE_LANDING: marker };
  await checkout.exec(['update-index', '-q', '--ignore-submodules', '--refresh'], { env });
  await checkout.run(['read-tree', '-m', '-u', '--no-recurse-submodules', from, to], { env });
}

async function takeBack(checkout: Git, { worktree, owner, from, to }: CheckoutUpdate, tell: Tell): Promise<void> {
  // What the index has otherwise is the person's doing, from before the landing or since it was killed.
  const staged = await stagedAgainst(checkout, from);
  const changes = (await changesBetween(checkout, from, to)).filter(({ path }) => !staged.has(path));
  const left = await restoreFiles(checkout, { root: worktree.path, folder: placesIn(owner).folder }, changes);
  if (left.length === 0) return;
  tell(
    `A landing was taken back in ${worktree.path}, except for these files, which may hold your edits or be half written: ${readable(listSome(left, 10))}. If you did not edit them, undo them with "git restore", or delete those that are new.`,
  );
}

/**
 * Makes the checkout agree with its HEAD again. If that has reached the new commit, the index follows. Otherwise the
 * files are put back. Gives whether the checkout kept the update.
 */
export async function settleUpdate(git: Git, update: CheckoutUpdate, tell: Tell): Promise<boolean> {
  const { worktree, owner, from, to } = update;
  const { note, index } = placesIn(owner);
  const checkout = git.at(worktree.path);
  const head = existsSync(note) && (await resolve(checkout, 'HEAD'));
  const hasArrived = head === to || (!!head && head !== from && (await isAncestor(checkout, to, head)));
  if (head && !hasArrived) await takeBack(checkout, update, tell);
  // The copy is gone once it has become the index.
  if (hasArrived && existsSync(index)) {
    if (await indexLock(worktree, owner).isOurs()) await rename(index, join(worktree.gitDir, 'index'));
    else if (head !== to || (await checkout.exec(['read-tree', '-m', '-i', from, to])).code !== 0) {
      tell(
        `Git was used in ${worktree.path} while the landing of ${to.slice(0, 7)} was unfinished. Check with "git status" and "git diff ${to.slice(0, 7)}" that nothing there undoes it.`,
      );
    }
  }
  await forget(owner);
  return hasArrived;
}

async function readNote(owner: string): Promise<z.infer<typeof noteSchema> | undefined> {
  const text = existsSync(placesIn(owner).note) ? await readFile(placesIn(owner).note, 'utf8') : '';
  // A note that was cut short was written before any file changed.
  return text.endsWith('}') ? noteSchema.parse(JSON.parse(text)) : undefined;
}

/** Settles what a killed landing left, and removes its locks. Never call it while a landing runs. */
export async function recoverCheckouts(git: Git, tell: Tell): Promise<void> {
  const [owner, worktrees] = await Promise.all([gitDirOf(git), listWorktrees(git)]);
  try {
    const note = await readNote(owner);
    // Its git outlives a killed service, and would go on writing files.
    if (note) await endProcessTree({ isMarked: (environment) => environment.includes(note.marker) }, silentLogger);
    const worktree = note && worktrees.find(({ gitDir }) => relative(owner, gitDir) === note.gitDir);
    if (worktree) await settleUpdate(git, { worktree, owner, from: note.from, to: note.to }, tell);
    else await forget(owner);
  } finally {
    await Promise.all(worktrees.map((worktree) => indexLock(worktree, owner).release()));
  }
}
