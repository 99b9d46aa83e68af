import { randomUUID } from 'node:crypto';
import { resolve } from 'node:path';
import { fingerprint } from '../text.ts';

export const MARKER_PREFIX = 'GANGLINE_RUN_';
/** Set for the bubblewrap processes that keep a sandbox open, and not for the processes inside it. */
export const KEEPER_VARIABLE = 'GANGLINE_SANDBOX_KEEPER';

/** An environment variable that every descendant of a launch inherits, whichever group or session it moves to. */
export interface Marker {
  env: Record<string, string>;
  isIn(environment: string): boolean;
}

export interface Markers {
  next(): Marker;
  /** Whether the environment comes from an earlier launcher with the same data folder. */
  isLeftover(environment: string): boolean;
}

export function createMarkers(dataDir: string): Markers {
  const name = MARKER_PREFIX + fingerprint(resolve(dataDir)).slice(0, 16).toUpperCase();
  const launcherId = randomUUID();
  return {
    next(): Marker {
      const value = `${launcherId}.${randomUUID()}`;
      return { env: { [name]: value }, isIn: (environment) => environment.includes(`${name}=${value}`) };
    },
    isLeftover: (environment) => environment.includes(`${name}=`) && !environment.includes(`${name}=${launcherId}`),
  };
}

/**
 * For one trusted program. The next service does not end its descendants as leftovers, since one may be a daemon of the
 * user's.
 */
export function createTrustedMarker(): Marker {
  const id = randomUUID();
  return { env: { GANGLINE_PROGRAM: id }, isIn: (environment) => environment.includes(`GANGLINE_PROGRAM=${id}`) };
}
