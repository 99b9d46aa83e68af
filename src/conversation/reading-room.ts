import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { Launcher } from '../process/launcher-port.ts';
import { type Checkout, createCheckout } from '../worker/checkout.ts';
import type { Mirror } from '../worker/mirror.ts';

const SEATS = 3;

/** One running turn's place to read the project. */
export interface Seat {
  /** Holds only the seat's latest turn. */
  logFile: string;
  /** Gives a clean checkout of the base as it is now. */
  open(baseBranch: string): Promise<string>;
  leave(): void;
}

/** A few checkouts, which bound how many turns run at once. The user's own checkout holds bot.toml, so is never read. */
export interface ReadingRoom {
  /** Undefined when all are taken. */
  takeSeat(): Seat | undefined;
}

export function createReadingRoom(home: string, mirror: Mirror, launcher: Launcher): ReadingRoom {
  const seats: { isTaken?: boolean; checkout?: Checkout }[] = Array.from({ length: SEATS }, () => ({}));

  return {
    takeSeat(): Seat | undefined {
      const seat = seats.find(({ isTaken }) => !isTaken);
      if (!seat) return undefined;
      seat.isTaken = true;
      const name = `seat-${seats.indexOf(seat) + 1}`;
      const logFile = join(home, 'logs', `${name}.log`);
      return {
        logFile,
        async open(baseBranch): Promise<string> {
          await rm(logFile, { force: true });
          const commit = await mirror.update(baseBranch);
          // Nothing writes here, so moving the last checkout is as clean as a new one, and much quicker.
          const moved = await seat.checkout?.git.tryRun(['reset', '--hard', commit]).catch(() => undefined);
          if (!seat.checkout || moved === undefined) {
            const start = { commit, base: commit, baseBranch, branch: `gangline-${name}` };
            seat.checkout = await createCheckout(join(home, name), start, mirror, launcher);
          }
          return seat.checkout.worktree;
        },
        leave(): void {
          seat.isTaken = false;
        },
      };
    },
  };
}
