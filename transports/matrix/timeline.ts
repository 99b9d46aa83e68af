import { type MatrixClient, Method } from 'matrix-js-sdk';
import { z } from 'zod';
import { type JoinedRoom, type RoomEvent, roomEvents, type SyncBatch, syncBatch } from './events.ts';
import { isRefusal } from './failures.ts';

const PAGE = 100;
const NOTHING = { types: [] };

const page = z.object({ chunk: roomEvents, end: z.string().optional() });

/** Waits up to `timeout` ms for new events. */
export async function sync(client: MatrixClient, since: string | undefined, timeout: number): Promise<SyncBatch> {
  const filter = JSON.stringify({
    presence: NOTHING,
    account_data: NOTHING,
    room: {
      ephemeral: NOTHING,
      account_data: NOTHING,
      state: { lazy_load_members: true },
      timeline: { limit: since ? PAGE : 1 },
    },
  });
  const query = { filter, timeout, ...(since && { since }) };
  return syncBatch.parse(await client.http.authedRequest(Method.Get, '/sync', query));
}

/** Pages forwards, so that old messages are never read, even if the homeserver goes past `to`. */
async function eventsBetween(client: MatrixClient, room: string, since: string, to: string): Promise<RoomEvent[]> {
  const path = `/rooms/${encodeURIComponent(room)}/messages`;
  const events: RoomEvent[] = [];
  for (let from: string | undefined = since; from && from !== to; ) {
    const answer: unknown = await client.http
      .authedRequest(Method.Get, path, { dir: 'f', from, to, limit: PAGE })
      // The bot has been removed from the room since.
      .catch((error) => (isRefusal(error) ? {} : Promise.reject(error)));
    const { chunk, end } = page.parse(answer);
    events.push(...chunk);
    from = end === from ? undefined : end;
  }
  return events;
}

/** All of a room's events after `since`, including those that a limited timeline leaves out. */
export async function eventsSince(
  client: MatrixClient,
  room: string,
  since: string,
  { limited, prev_batch, events }: JoinedRoom['timeline'],
): Promise<RoomEvent[]> {
  const gap = limited && prev_batch ? await eventsBetween(client, room, since, prev_batch) : [];
  return [...new Map([...gap, ...events].map((event) => [event.event_id, event])).values()];
}

/**
 * Drops the events from before the bot joined. A change of its name or picture is also a "join", but does not count.
 */
export function afterJoining(events: RoomEvent[], userId: string, wasMember: boolean): RoomEvent[] {
  const joinIndex = events.findLastIndex(
    ({ type, state_key, content, unsigned }) =>
      type === 'm.room.member' &&
      state_key === userId &&
      content.membership === 'join' &&
      unsigned?.prev_content.membership !== 'join',
  );
  return joinIndex < 0 && !wasMember ? [] : events.slice(joinIndex + 1);
}
