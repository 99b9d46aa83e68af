import { hash, timingSafeEqual } from 'node:crypto';

/** Compares digests, so that the time taken shows neither the content nor the length of what is expected. */
export function isSameSecret(given: unknown, expected: string): boolean {
  const digest = (text: string): Buffer => hash('sha256', text, 'buffer');
  return typeof given === 'string' && timingSafeEqual(digest(given), digest(expected));
}
