import type { Redis } from 'ioredis';
import type { Suspension } from './suspension.ts';

/** One project's part of a Redis server. */
export interface Database {
  /** The shared connection. It reconnects by itself and queues commands meanwhile; never block on it. */
  redis: Redis;
  /** Starts every key of the project, BullMQ's too (pass it as BullMQ's `prefix`). */
  prefix: string;
  key(...parts: (string | number)[]): string;
  /** A further connection, for blocking reads. `close` ends it. */
  connect(options?: { ignoresSuspension?: boolean }): Redis;
  /** During a suspension the connections are down, as in an outage, and their queued commands stay unsent. */
  suspension: Suspension;
  /** False while the connection is down, so that callers who must not wait can refuse at once. */
  isUp(): boolean;
  close(): Promise<void>;
}
