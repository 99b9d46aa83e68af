import { messageOf } from '../errors.ts';
import { type Letter, type Part, partsOf } from './letter.ts';
import { type Transport, Undeliverable } from './transport.ts';

/** Cuts letters into their parts. `entry` is the letter as it is stored. */
export interface Cutter {
  partsOf(entry: string, letter: Letter, transport: Transport): Part[];
  /** Does that work while Redis syncs the letter to disk, when this process would only wait. The letter must not change afterwards. */
  cutAhead(entry: string, letter: Letter, transport: Transport): void;
}

export function createCutter(): Cutter {
  let ahead: { entry: string; transport: Transport; parts: Part[] } | undefined;
  let pending: NodeJS.Immediate | undefined;

  return {
    partsOf(entry, letter, transport): Part[] {
      if (ahead?.entry === entry && ahead.transport === transport) return ahead.parts;
      try {
        return partsOf(letter, transport);
      } catch (error) {
        throw new Undeliverable(`It cannot be rendered: ${messageOf(error)}`);
      }
    },
    cutAhead(entry, letter, transport): void {
      // Only one at a time: with several on their way, the process has no wait to fill.
      clearImmediate(pending);
      pending = setImmediate(() => {
        try {
          ahead = { entry, transport, parts: partsOf(letter, transport) };
        } catch {
          // It fails again in its turn, and is set aside then.
        }
      });
    },
  };
}
