import type { Message } from '../chat/messages/message.ts';
import type { Database } from '../infra/redis/database.ts';
import type { Draft } from './drafts.ts';

const KEEP_SECS = 90 * 24 * 60 * 60;
const LONGEST_REMEMBERED = 8000;

export interface Exchange {
  user: string;
  at: number;
  said: string;
  answered: string;
}

export interface Answer {
  ok: boolean;
  message: Message;
  draft?: Draft;
}

export interface Memory {
  /** Oldest first. */
  exchanges: Exchange[];
  /** `holds` counts the finished turns that the session knows of. */
  session?: { id: string; holds: number };
  /** The latest turn. Its answer is stored before it is sent, so that a crash between the two costs no second run. */
  turn?: { id: string; starts: number; answer?: Answer };
  hasOfferedSpecs?: boolean;
}

/** Only the latest `size` turns. A session cannot forget, so one that holds more is given up. */
export function bounded(memory: Memory, size: number): Memory {
  const { exchanges, session } = memory;
  return {
    ...memory,
    exchanges: exchanges.slice(Math.max(0, exchanges.length - size)),
    session: session && session.holds <= size ? session : undefined,
  };
}

export function withExchange(memory: Memory, exchange: Exchange): Memory {
  const { exchanges, session } = memory;
  const [said, answered] = [exchange.said.slice(0, LONGEST_REMEMBERED), exchange.answered.slice(0, LONGEST_REMEMBERED)];
  return {
    ...memory,
    exchanges: [...exchanges, { ...exchange, said, answered }],
    session: session && { ...session, holds: session.holds + 1 },
  };
}

export interface Memories {
  load(place: string): Promise<Memory>;
  save(place: string, memory: Memory): Promise<void>;
  /** The session's transcript, for when the account that held it is gone. */
  loadTranscript(place: string): Promise<Buffer | undefined>;
  /** Without one, removes the one that is there. */
  saveTranscript(place: string, transcript: Buffer | undefined): Promise<void>;
  /** False if there was nothing to forget. */
  forget(place: string): Promise<boolean>;
}

export function createMemories({ redis, key }: Database): Memories {
  const memoryKey = (place: string): string => key('conversation', 'memory', place);
  const transcriptKey = (place: string): string => key('conversation', 'transcript', place);
  return {
    async load(place): Promise<Memory> {
      const json = await redis.get(memoryKey(place));
      return json ? JSON.parse(json) : { exchanges: [] };
    },
    save: async (place, memory) => void (await redis.set(memoryKey(place), JSON.stringify(memory), 'EX', KEEP_SECS)),
    loadTranscript: async (place) => (await redis.getBuffer(transcriptKey(place))) ?? undefined,
    async saveTranscript(place, transcript): Promise<void> {
      await (transcript
        ? redis.set(transcriptKey(place), transcript, 'EX', KEEP_SECS)
        : redis.del(transcriptKey(place)));
    },
    forget: async (place) => (await redis.del(memoryKey(place), transcriptKey(place))) > 0,
  };
}
