import { expect, inject, test } from 'vitest';
import { z } from 'zod';
import { runChaos } from './chaos.ts';
import { report } from './report.ts';
import { KIND_NAMES } from './schedule.ts';

const settings = z.object({
  CHAOS_SEED: z.coerce.number().int().default(1),
  CHAOS_FAULTS: z.coerce.number().int().positive().default(500),
  CHAOS_KINDS: z
    .string()
    .transform((list) => list.split(','))
    .pipe(z.array(z.enum(KIND_NAMES)))
    .optional(),
});

test('the promises hold under faults', async () => {
  const { data, error } = settings.safeParse(process.env);
  if (error) throw new Error(z.prettifyError(error));
  const { CHAOS_SEED: seed, CHAOS_FAULTS: faults, CHAOS_KINDS: kinds } = data;

  const result = await runChaos({ bundle: inject('gangline'), seed, faults, kinds, tell: console.log });

  console.log(report(result));
  expect(result.violations).toEqual([]);
});
