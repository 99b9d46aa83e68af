// The messages that a worker's tool client and the tool server in `serve` exchange over Redis pub/sub.
import { z } from 'zod';
import type { Database } from '../../infra/redis/database.ts';
import { toolResultSchema } from '../call.ts';

/**
 * The client repeats a call at this interval until it has the result. Nothing is queued, so `serve` never runs a call
 * whose caller has given up, and it knows that a worker has died when the repeats stop.
 */
export const REPEAT_MS = 1000;

/** Checks only what is needed to answer, so that the sender of an invalid call can be told. */
export const toToolServerSchema = z.union([
  z.object({ call: z.looseObject({ id: z.string() }), answerOn: z.string() }),
  z.object({ withdraw: z.string() }),
]);

/** A message without a result says that the call is still running. */
export const fromToolServerSchema = z.object({ id: z.string(), result: toolResultSchema.optional() });

export type ToToolServer = z.infer<typeof toToolServerSchema>;
export type FromToolServer = z.infer<typeof fromToolServerSchema>;

export function toolServerChannel(db: Database): string {
  return db.key('tool-calls');
}
