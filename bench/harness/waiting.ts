import { setTimeout as sleep } from 'node:timers/promises';

/** Asks until the answer is truthy, and gives it. */
export async function until<Value>(
  what: string,
  ask: () => Value | Promise<Value>,
  { everyMs = 20, withinMs = 120_000 } = {},
): Promise<NonNullable<Value>> {
  const deadline = performance.now() + withinMs;
  while (performance.now() < deadline) {
    const answer = await ask();
    if (answer) return answer;
    await sleep(everyMs);
  }
  throw new Error(`Waited ${withinMs / 1000} s in vain for ${what}.`);
}
