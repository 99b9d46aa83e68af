import type { Server } from './server.ts';
import type { Slack } from './slack.ts';

/** A start counts until a first command is answered, so that nothing chat needs can be put off until then. */
export async function startToFirstReply(
  slack: Slack,
  start: () => Promise<Server>,
): Promise<Server & { readyMs: number }> {
  const server = await start();
  const { ms } = await slack.ask({ url: server.url, as: 'mention', channel: 'CTEAM', text: 'status' });
  return { ...server, readyMs: server.startMs + ms };
}

/** Milliseconds. The server is stopped again. */
export async function timeToReady(slack: Slack, start: () => Promise<Server>): Promise<number> {
  const { readyMs, stop } = await startToFirstReply(slack, start);
  await stop();
  return readyMs;
}
