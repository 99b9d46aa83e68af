import { setTimeout as sleep } from 'node:timers/promises';

export { sleep };

/** Gives what `look` finds, or undefined if it has found nothing in time. */
export async function until<T>(look: () => T | Promise<T>, withinMs: number, everyMs = 100) {
  for (const deadline = Date.now() + withinMs; ; await sleep(everyMs)) {
    const found = await look();
    if (found) return found;
    if (Date.now() >= deadline) return undefined;
  }
}
