import { z } from 'zod';
import { KIND_NAMES } from './schedule.ts';

const list = z.string().transform((text) => text.split(','));

const schema = z.object({
  CHAOS_SEEDS: list.pipe(z.array(z.string().regex(/^\d+$/).transform(Number))).default([1, 2]),
  CHAOS_FAULTS: z.coerce.number().int().positive().optional(),
  CHAOS_KINDS: list.pipe(z.array(z.enum(KIND_NAMES))).optional(),
});

/** What the environment asks of a run. */
export function readSettings() {
  const { data, error } = schema.safeParse(process.env);
  if (error) throw new Error(z.prettifyError(error));
  return { seeds: data.CHAOS_SEEDS, faults: data.CHAOS_FAULTS, kinds: data.CHAOS_KINDS };
}
