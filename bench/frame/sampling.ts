/** `share` is between 0 and 1. Between two samples, it interpolates. */
export function percentile(samples: number[], share: number): number {
  const sorted = samples.toSorted((a, b) => a - b);
  const place = (sorted.length - 1) * share;
  const [low, high] = [sorted[Math.floor(place)], sorted[Math.ceil(place)]];
  if (low === undefined || high === undefined) throw new Error('There are no samples.');
  return low + (high - low) * (place % 1);
}

export function median(samples: number[]): number {
  return percentile(samples, 0.5);
}

/** In milliseconds. */
export async function timed(work: () => Promise<unknown>): Promise<number> {
  const began = performance.now();
  await work();
  return performance.now() - began;
}

/**
 * Takes a sample of each contender in every round, so that a slow spell of the machine hits all alike. Each round begins
 * with the next contender. The `warmUp` rounds come first, and are left out.
 */
export async function interleave<Name extends string, Sample = number>(
  { rounds, warmUp = 0 }: { rounds: number; warmUp?: number },
  contenders: Record<Name, (round: number) => Promise<Sample>>,
): Promise<Record<Name, Sample[]>> {
  const names = Object.keys(contenders) as Name[];
  const samples = Object.fromEntries(names.map((name) => [name, [] as Sample[]])) as Record<Name, Sample[]>;
  for (let round = 0; round < warmUp + rounds; round++) {
    const first = round % names.length;
    for (const name of [...names.slice(first), ...names.slice(0, first)]) {
      const sample = await contenders[name](round);
      if (round >= warmUp) samples[name].push(sample);
    }
  }
  return samples;
}
