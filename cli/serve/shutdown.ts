import { settlesWithin } from '../../src/infra/async/waiting.ts';
import type { Logger } from '../../src/infra/log.ts';

/** In order, with the time that each phase may take. Together they stay under the promised ten seconds. */
const PHASES = { work: 5200, records: 700, chat: 1300, redis: 2200 } as const;
type Phase = keyof typeof PHASES;

export interface Shutdown {
  add(phase: Phase, stop: () => unknown): void;
  run(): Promise<void>;
}

/** Collects the parts as they start, so that a start that fails halfway stops just those. */
export function createShutdown(log: Logger): Shutdown {
  const parts: { phase: string; stop(): unknown }[] = [];
  let finished: Promise<void> | undefined;

  async function run(): Promise<void> {
    for (const [phase, ms] of Object.entries(PHASES)) {
      const stops = parts.filter((part) => part.phase === phase).map(async ({ stop }) => stop());
      const logged = stops.map((stopped) =>
        stopped.catch((err: unknown) => log.warn({ err }, 'A part did not stop cleanly')),
      );
      if (!(await settlesWithin(Promise.all(logged), ms))) log.warn(`Gave up waiting for ${phase} to stop`);
    }
  }

  return {
    add: (phase, stop) => void parts.push({ phase, stop }),
    run(): Promise<void> {
      finished ??= run();
      return finished;
    },
  };
}
