import { setFlagsFromString } from 'node:v8';

const AT_REST_MS = 5000;

/**
 * Left alone, V8 lets the heap grow to four times what is live before it collects. Call this once started: after a
 * change of flags, Node's own modules load more slowly.
 */
export function keepHeapSmall(): void {
  setFlagsFromString('--heap-growing-percent=30');
}

async function collectGarbage(): Promise<void> {
  const { Session } = await import('node:inspector/promises');
  const session = new Session();
  session.connect();
  await session.post('HeapProfiler.collectGarbage').finally(() => session.disconnect());
}

/**
 * Gives a function to call whenever some work ends. If none runs a moment later, memory goes back to the system: V8
 * does that by itself only in a process that looks idle, and one that polls never does.
 */
export function releaseAtRest(isBusy: () => boolean): () => void {
  let timer: NodeJS.Timeout | undefined;
  return () => {
    clearTimeout(timer);
    // Some builds of Node have no inspector.
    timer = setTimeout(() => isBusy() || collectGarbage().catch(() => {}), AT_REST_MS).unref();
  };
}
