import { randomBytes } from 'node:crypto';
import { fingerprint } from '../../infra/text.ts';

export const LINK_MINUTES = 15;

/** One-time login links to the web board. A restart invalidates them all. */
export interface LoginLinks {
  /**
   * Gives a path to append to the service's origin. The code is in the fragment, which no proxy logs and no link
   * preview uses up.
   */
  issue(): string;
  redeem(code: string): boolean;
}

export function createLoginLinks(): LoginLinks {
  /** By hash, so that the time a look-up takes tells nothing of a code. */
  const expiries = new Map<string, number>();
  return {
    issue(): string {
      for (const [hash, expiry] of expiries) if (expiry <= Date.now()) expiries.delete(hash);
      const code = randomBytes(18).toString('base64url');
      expiries.set(fingerprint(code), Date.now() + LINK_MINUTES * 60_000);
      return `/login#${code}`;
    },
    redeem(code): boolean {
      const hash = fingerprint(code);
      return (expiries.get(hash) ?? 0) > Date.now() && expiries.delete(hash);
    },
  };
}
