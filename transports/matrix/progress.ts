import { join } from 'node:path';
import { z } from 'zod';
import { roomEvent } from './events.ts';
import { readJson, writePrivately } from './private-files.ts';

const FILE = 'progress.json';

const rooms = z.array(z.string()).default(() => []);

const schema = z.object({
  userId: z.string().optional(),
  /** The sync position. Every command before it is stored, or is in `waiting`. */
  since: z.string().optional(),
  /** The rooms that the bot was in at `since`. */
  joined: rooms,
  /** A room never leaves this list, whatever the homeserver says later. */
  encrypted: rooms,
  /** For each room that the bot shares with only one person, that person. */
  directs: z.record(z.string(), z.string()).default(() => ({})),
  upgrades: z
    .record(z.string(), z.object({ to: z.string(), by: z.string(), followed: z.boolean() }))
    .default(() => ({})),
  invitations: z.array(z.object({ room: z.string(), by: z.string() })).default(() => []),
  /** Encrypted messages whose key has not arrived. */
  waiting: z.array(z.object({ room: z.string(), event: roomEvent, until: z.number() })).default(() => []),
});

/** The sync position, and what the bot knows of its rooms at that position. */
export type Progress = z.infer<typeof schema>;

export function noProgress(userId?: string): Progress {
  return schema.parse({ userId });
}

/** Without the file, this is a first start: no earlier message is run as a command. */
export function loadProgress(folder: string): Progress {
  return readJson(join(folder, FILE), schema) ?? noProgress();
}

export function saveProgress(folder: string, progress: Progress): Promise<void> {
  return writePrivately(join(folder, FILE), JSON.stringify(progress));
}

export function noteEncrypted(progress: Progress, room: string): void {
  if (!progress.encrypted.includes(room)) progress.encrypted.push(room);
}
