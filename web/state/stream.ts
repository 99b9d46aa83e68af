import { PING_EVERY_MS } from '../../src/server/board/protocol.ts';
import { isLoggedOut } from './api.ts';
import { connection, handlers } from './live.ts';

const LONGEST_WAIT_MS = 5000;

/** Follows the event stream for as long as the page is shown, and catches up after every break. */
export function followEvents(): void {
  let source: EventSource | undefined;
  let timer: ReturnType<typeof setTimeout> | undefined;
  let lastId = '';
  let failures = 0;

  function after(ms: number, step: () => void): void {
    clearTimeout(timer);
    timer = setTimeout(step, ms);
  }

  function close(): void {
    clearTimeout(timer);
    source?.close();
  }

  // EventSource would retry by itself, but it gives up for good on a proxy's 502, and hides a 401.
  async function retry(): Promise<void> {
    close();
    if (failures > 0 && connection.get() !== 'logged-out') connection.set('lost');
    after(Math.min(250 * 2 ** failures++, LONGEST_WAIT_MS), open);
    if (await isLoggedOut()) connection.set('logged-out');
  }

  function open(): void {
    close();
    // A browser allows six connections to a host, so tabs in the background give theirs up.
    if (document.hidden && lastId) return;
    source = new EventSource(`/api/events?after=${lastId}`);
    source.addEventListener('error', retry);
    after(2 * PING_EVERY_MS, retry);
    for (const [name, handle] of Object.entries(handlers)) {
      source.addEventListener(name, (event) => {
        lastId = event.lastEventId;
        failures = 0;
        after(2 * PING_EVERY_MS, retry);
        connection.set('live');
        handle(JSON.parse(event.data));
        if (document.hidden) close();
      });
    }
  }

  document.addEventListener('visibilitychange', open);
  addEventListener('online', open);
  open();
}
