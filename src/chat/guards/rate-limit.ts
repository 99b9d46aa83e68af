import { API, TERMINAL, WEB } from '../address.ts';
import type { RunCommand } from '../command.ts';
import { line, message } from '../messages/message.ts';

const MINUTE_MS = 60_000;

/**
 * Refuses a person's commands beyond a limit for each minute, and says so once. Commands are counted by when they
 * arrived, so a backlog that runs quickly is not refused. Whoever holds the API token or the terminal owns the service,
 * and is exempt.
 */
export function rateLimited(run: RunCommand, perMinute: () => number): RunCommand {
  const windows = new Map<string, { from: number; ids: Set<string>; isTold: boolean }>();

  return async (request) => {
    const { id, user, replyTo, receivedAt } = request;
    if ([API, TERMINAL, WEB].includes(replyTo.transport)) return run(request);
    for (const [person, { from }] of windows) if (receivedAt - from >= MINUTE_MS) windows.delete(person);
    const person = `${replyTo.transport} ${user}`;
    const window = windows.get(person) ?? { from: receivedAt, ids: new Set(), isTold: false };
    windows.set(person, window);
    if (window.ids.size < perMinute()) window.ids.add(id);
    if (window.ids.has(id)) return run(request);

    const seconds = Math.ceil((window.from + MINUTE_MS - receivedAt) / 1000);
    const refusal = line`That is over ${perMinute()} commands in a minute (commands_per_minute). This one, and any more in the next ${seconds} s, are not run.`;
    const reply = { ok: false, message: message(!window.isTold && refusal) };
    window.isTold = true;
    return reply;
  };
}
