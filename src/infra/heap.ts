const AT_REST_MS = 5000;

async function collectGarbage(): Promise<void> {
  const { Session } = await import('node:inspector/promises');
  const session = new Session();
  session.connect();
  await session.post('HeapProfiler.collectGarbage').finally(() => session.disconnect());
}

/**
 * Gives a function to call whenever some work ends. If none runs a moment later, memory goes back to the system: V8
 * does that by itself only in a process that looks idle, and one that polls never does.
 * After 100 stories, `serve` rests at 131 MiB with this and at 188 MiB without.
 */
export function releaseAtRest(isBusy: () => boolean): () => void {
  let timer: NodeJS.Timeout | undefined;
  return () => {
    clearTimeout(timer);
    // Some builds of Node have no inspector.
    timer = setTimeout(() => isBusy() || collectGarbage().catch(() => {}), AT_REST_MS).unref();
  };
}
