import { z } from 'zod';

export const roomEvent = z.object({
  event_id: z.string(),
  type: z.string(),
  sender: z.string(),
  origin_server_ts: z.number(),
  content: z.record(z.string(), z.unknown()),
  state_key: z.string().optional(),
  redacts: z.string().optional(),
  unsigned: z
    .object({ prev_content: z.object({ membership: z.unknown().optional() }) })
    .optional()
    .catch(undefined),
});
export type RoomEvent = z.infer<typeof roomEvent>;

/** Anyone in a room can write an event, so a malformed one is dropped without failing the rest. */
function eventsOf<Event>(schema: z.ZodType<Event>): z.ZodType<Event[]> {
  return z
    .array(z.unknown())
    .default([])
    .transform((events) => events.flatMap((event) => schema.safeParse(event).data ?? []));
}

export const roomEvents = eventsOf(roomEvent);

const joinedRoom = z.object({
  state: z.object({ events: roomEvents }).default({ events: [] }),
  timeline: z
    .object({ events: roomEvents, limited: z.boolean().optional(), prev_batch: z.string().optional() })
    .default({ events: [] }),
});
export type JoinedRoom = z.infer<typeof joinedRoom>;

const invitedRoom = z.object({
  invite_state: z
    .object({ events: eventsOf(roomEvent.pick({ type: true, sender: true, state_key: true, content: true })) })
    .default({ events: [] }),
});

const users = z.array(z.string()).default([]);

export const syncBatch = z.object({
  next_batch: z.string(),
  rooms: z
    .object({
      join: z.record(z.string(), joinedRoom).default({}),
      invite: z.record(z.string(), invitedRoom).default({}),
      leave: z.record(z.string(), z.unknown()).default({}),
    })
    .prefault({}),
  to_device: z.object({ events: z.array(z.unknown()).default([]) }).prefault({}),
  device_lists: z.object({ changed: users, left: users }).prefault({}),
  device_one_time_keys_count: z.record(z.string(), z.number()).default({}),
  device_unused_fallback_key_types: z.array(z.string()).optional(),
});
export type SyncBatch = z.infer<typeof syncBatch>;

/**
 * Whether this is a state event for the whole room. An ordinary event of the same type, which anyone may send, is not.
 */
export function isRoomState(event: RoomEvent, type: string): boolean {
  return event.type === type && event.state_key === '';
}
