let latest = 0;

/** The time in epoch milliseconds, but never the same twice, so that it also tells which of two events came first. */
export function uniqueNow(): number {
  latest = Math.max(Date.now(), latest + 0.01);
  return latest;
}
