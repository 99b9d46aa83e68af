import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { classifyFailure } from '../infra/classify-failure.ts';
import type { Launcher } from '../infra/process/launcher-port.ts';
import { checkoutAt, createCheckout } from '../worker/checkouts/checkout.ts';
import type { Mirror } from '../worker/checkouts/mirror.ts';

const POOL_SIZE = 3;

/** A checkout that one running turn has reserved for reading the project. */
export interface ReadOnlyCheckout {
  /** Holds only the latest turn that used this checkout. */
  logFile: string;
  /** Gives a clean checkout of the base as it is now. */
  open(baseBranch: string, signal: AbortSignal): Promise<string>;
  release(): void;
}

/** Its size bounds how many turns run at once. The agent never reads the user's own checkout, which holds bot.toml. */
export interface ReadOnlyCheckouts {
  /** Undefined when all are taken. */
  acquire(): ReadOnlyCheckout | undefined;
}

export function createReadOnlyCheckouts(home: string, mirror: Mirror, launcher: Launcher): ReadOnlyCheckouts {
  const slots: { isTaken?: boolean; hasCheckout?: boolean }[] = Array.from({ length: POOL_SIZE }, () => ({}));

  return {
    acquire(): ReadOnlyCheckout | undefined {
      const slot = slots.find(({ isTaken }) => !isTaken);
      if (!slot) return undefined;
      slot.isTaken = true;
      // Existing data folders use this name, so another would leave their checkouts behind.
      const name = `seat-${slots.indexOf(slot) + 1}`;
      const logFile = join(home, 'logs', `${name}.log`);

      const checkOut = async (baseBranch: string, signal: AbortSignal): Promise<string> => {
        const commit = await mirror.withSignal(signal).update(baseBranch);
        const { dir, worktree, git } = checkoutAt(join(home, name), launcher, signal);
        // Nothing writes here, so moving the last checkout is as clean as a new one, and much quicker.
        const moved = slot.hasCheckout
          ? await git.tryRun(['reset', '--hard', commit]).catch(() => undefined)
          : undefined;
        if (moved !== undefined) return worktree;
        slot.hasCheckout = false;
        const start = { commit, base: commit, baseBranch, branch: `gangline-${name}` };
        await createCheckout(dir, start, mirror, launcher, signal);
        slot.hasCheckout = true;
        return worktree;
      };

      return {
        logFile,
        async open(baseBranch, signal): Promise<string> {
          await rm(logFile, { force: true });
          return checkOut(baseBranch, signal).catch(async (error: unknown) => {
            const isDamage = classifyFailure(error).cause === 'damaged-objects';
            if (!isDamage || !(await mirror.withSignal(signal).repair())) throw error;
            return checkOut(baseBranch, signal);
          });
        },
        release(): void {
          slot.isTaken = false;
        },
      };
    },
  };
}
