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
import { endProcessTree } from '../../infra/process/process-tree.ts';
import { listSome } from '../../infra/text.ts';
import { backUpFiles, restoreFiles } from './checkout-backup.ts';
import { changesBetween, stagedAgainst } from './checkout-files.ts';

const journalSchema = z.object({ gitDir: z.string(), from: z.string(), to: z.string(), marker: z.uuid() });

/** Tells the person, in whole sentences, what has happened to their checkout. */
export type NotifyUser = (text: string) => void;

/** A checkout on its way from one commit to another. */
export interface CheckoutUpdate {
  worktree: Worktree;
  /** The project's git folder, which holds the update's journal until it is finished or rolled back. */
  projectGitDir: string;
  from: string;
  to: string;
}

function journalPaths(projectGitDir: string): { folder: string; journal: string; index: string } {
  const folder = join(projectGitDir, 'gangline-landing');
  return { folder, journal: join(folder, 'note.json'), index: join(folder, 'index') };
}

async function removeJournal(projectGitDir: string): Promise<void> {
  const { folder, journal } = journalPaths(projectGitDir);
  // The journal goes first, because it must never exist without the backups that it refers to.
  await rm(journal, { force: true });
  await rm(folder, { recursive: true, force: true });
}

/**
 * Updates the files, and a copy of the index. Call it under the index's lock, and always call `settleUpdate`
 * afterwards.
 */
export async function writeFiles(git: Git, { worktree, projectGitDir, from, to }: CheckoutUpdate): Promise<void> {
  const { folder, journal, index } = journalPaths(projectGitDir);
  const checkout = git.at(worktree.path);
  await removeJournal(projectGitDir);
  await mkdir(folder);
  // Timestamps are kept, because git trusts an index entry only if it is older than the index file.
  await cp(join(worktree.gitDir, 'index'), index, { preserveTimestamps: true });
  await backUpFiles({ root: worktree.path, folder }, await changesBetween(checkout, from, to));
  const marker = randomUUID();
  await writeFile(journal, JSON.stringify({ gitDir: relative(projectGitDir, worktree.gitDir), from, to, marker }));
  const env = { GIT_INDEX_FILE: index, GANGLINE_LANDING: marker };
  await checkout.exec(['update-index', '-q', '--ignore-submodules', '--refresh'], { env });
  await checkout.run(['read-tree', '-m', '-u', '--no-recurse-submodules', from, to], { env });
}

async function rollBack(
  checkout: Git,
  { worktree, projectGitDir, from, to }: CheckoutUpdate,
  notify: NotifyUser,
): Promise<void> {
  // A staged change is the person's, made before the landing or since it was killed.
  const staged = await stagedAgainst(checkout, from);
  const changes = (await changesBetween(checkout, from, to)).filter(({ path }) => !staged.has(path));
  const left = await restoreFiles(
    checkout,
    { root: worktree.path, folder: journalPaths(projectGitDir).folder },
    changes,
  );
  if (left.length === 0) return;
  notify(
    `A landing was taken back in ${worktree.path}, except for these files, which may hold your edits or be half written: ${readable(listSome(left, 10))}. If you did not edit them, undo them with "git restore", or delete those that are new.`,
  );
}

/**
 * Makes the checkout agree with its HEAD again: if HEAD has the new commit, the index is updated; otherwise the files
 * are rolled back. Returns whether the checkout kept the update.
 */
export async function settleUpdate(git: Git, update: CheckoutUpdate, notify: NotifyUser): Promise<boolean> {
  const { worktree, projectGitDir, from, to } = update;
  const { journal, index } = journalPaths(projectGitDir);
  const checkout = git.at(worktree.path);
  const head = existsSync(journal) && (await resolve(checkout, 'HEAD'));
  const hasArrived = head === to || (!!head && head !== from && (await isAncestor(checkout, to, head)));
  if (head && !hasArrived) await rollBack(checkout, update, notify);
  // The copy is gone once it has become the index.
  if (hasArrived && existsSync(index)) {
    if (indexLock(worktree, projectGitDir).isOurs()) await rename(index, join(worktree.gitDir, 'index'));
    else if (head !== to || (await checkout.exec(['read-tree', '-m', '-i', from, to])).code !== 0) {
      notify(
        `Git was used in ${worktree.path} while the landing of ${to.slice(0, 7)} was unfinished. Check with "git status" and "git diff ${to.slice(0, 7)}" that nothing there undoes it.`,
      );
    }
  }
  await removeJournal(projectGitDir);
  return hasArrived;
}

async function readJournal(projectGitDir: string): Promise<z.infer<typeof journalSchema> | undefined> {
  const text = existsSync(journalPaths(projectGitDir).journal)
    ? await readFile(journalPaths(projectGitDir).journal, 'utf8')
    : '';
  // A journal that was cut short was written before any file changed.
  return text.endsWith('}') ? journalSchema.parse(JSON.parse(text)) : undefined;
}

/** Finishes or rolls back a killed landing, and removes its locks. Never call it while a landing runs. */
export async function recoverCheckouts(git: Git, notify: NotifyUser): Promise<void> {
  const [projectGitDir, worktrees] = await Promise.all([gitDirOf(git), listWorktrees(git)]);
  try {
    const journal = await readJournal(projectGitDir);
    // The landing's git process outlives a killed service, and would go on writing files.
    if (journal)
      await endProcessTree({ isMarked: (environment) => environment.includes(journal.marker) }, silentLogger);
    const worktree = journal && worktrees.find(({ gitDir }) => relative(projectGitDir, gitDir) === journal.gitDir);
    if (worktree) await settleUpdate(git, { worktree, projectGitDir, from: journal.from, to: journal.to }, notify);
    else await removeJournal(projectGitDir);
  } finally {
    for (const worktree of worktrees) indexLock(worktree, projectGitDir).release();
  }
}
