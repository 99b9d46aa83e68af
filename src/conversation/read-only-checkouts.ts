import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { classifyFailure } from '../infra/classify-failure.ts';
import type { Launcher } from '../infra/process/launcher-port.ts';
import { checkoutAt, createCheckout } from '../worker/checkouts/checkout.ts';
import type { Mirror } from '../worker/checkouts/mirror.ts';

const SEATS = 3;

/** One running turn's place to read the project. */
export interface Seat {
  /** Holds only the seat's latest turn. */
  logFile: string;
  /** Gives a clean checkout of the base as it is now. */
  open(baseBranch: string, signal: AbortSignal): Promise<string>;
  leave(): void;
}

/** A few checkouts, which bound how many turns run at once. The user's own checkout holds bot.toml, so is never read. */
export interface ReadingRoom {
  /** Undefined when all are taken. */
  takeSeat(): Seat | undefined;
}

export function createReadingRoom(home: string, mirror: Mirror, launcher: Launcher): ReadingRoom {
  const seats: { isTaken?: boolean; hasCheckout?: boolean }[] = Array.from({ length: SEATS }, () => ({}));

  return {
    takeSeat(): Seat | undefined {
      const seat = seats.find(({ isTaken }) => !isTaken);
      if (!seat) return undefined;
      seat.isTaken = true;
      const name = `seat-${seats.indexOf(seat) + 1}`;
      const logFile = join(home, 'logs', `${name}.log`);

      const checkOut = async (baseBranch: string, signal: AbortSignal): Promise<string> => {
        const commit = await mirror.withSignal(signal).update(baseBranch);
        const { dir, worktree, git } = checkoutAt(join(home, name), launcher, signal);
        // Nothing writes here, so moving the last checkout is as clean as a new one, and much quicker.
        const moved = seat.hasCheckout
          ? await git.tryRun(['reset', '--hard', commit]).catch(() => undefined)
          : undefined;
        if (moved !== undefined) return worktree;
        seat.hasCheckout = false;
        const start = { commit, base: commit, baseBranch, branch: `gangline-${name}` };
        await createCheckout(dir, start, mirror, launcher, signal);
        seat.hasCheckout = true;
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
        leave(): void {
          seat.isTaken = false;
        },
      };
    },
  };
}
