import { randomInt } from 'node:crypto';
import { isSameSecret } from '../../src/infra/secrets/same-secret.ts';

/** No two of these look alike. Twelve of them hold 58 bits. */
const SYMBOLS = 'ABCDEFGHJKMNPQRSTWXYZ23456789';
const LENGTH = 12;
export const CODE_LASTS_MS = 10 * 60_000;
/** After these a sender's codes are ignored, so that one stranger cannot use up everyone's tries. */
const TRIES_EACH = 3;
const TRIES_IN_ALL = 20;

/** `spent`: the code has been used, has expired or was guessed at too often, and admits nobody any more. */
export type PairingResult = 'right' | 'wrong' | 'spent';

export interface PairingCode {
  /** What the owner is to send. */
  command: string;
  /** Undefined for a message that is not a `pair` command. */
  judge(user: string, text: string): PairingResult | undefined;
}

/** The code is only kept in memory and shown on the terminal. It is never stored. */
export function createPairingCode(now: () => number = Date.now): PairingCode {
  const secret = Array.from({ length: LENGTH }, () => SYMBOLS[randomInt(SYMBOLS.length)]).join('');
  const expiresAt = now() + CODE_LASTS_MS;
  const misses: string[] = [];
  let isUsed = false;

  return {
    command: `pair ${secret.match(/.{4}/g)?.join('-')}`,
    judge(user, text): PairingResult | undefined {
      const [, typed] = /^\W*pair\s+(.+)/is.exec(text) ?? [];
      if (typed === undefined) return undefined;
      if (isUsed || now() >= expiresAt || misses.length >= TRIES_IN_ALL) return 'spent';
      if (misses.filter((each) => each === user).length >= TRIES_EACH) return 'wrong';
      isUsed = isSameSecret(typed.toUpperCase().replace(/[^A-Z\d]/g, ''), secret);
      if (isUsed) return 'right';
      return misses.push(user) >= TRIES_IN_ALL ? 'spent' : 'wrong';
    },
  };
}
