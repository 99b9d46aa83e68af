import type { Redis } from 'ioredis';

/** One project's share of a Redis server. */
export interface Database {
  /** The shared connection. It reconnects by itself and queues commands meanwhile; never block on it. */
  redis: Redis;
  /** Starts every key of the project, BullMQ's too (pass it as BullMQ's `prefix`). */
  prefix: string;
  key(...parts: (string | number)[]): string;
  /** A further connection, for blocking reads. `close` ends it. */
  connect(): Redis;
  /** False while the connection is down, so that callers who must not wait can refuse at once. */
  isUp(): boolean;
  close(): Promise<void>;
}
