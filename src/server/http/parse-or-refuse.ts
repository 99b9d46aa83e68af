import type { z } from 'zod';
import { UserError } from '../../infra/errors.ts';

/** Validates a part of a request. If it is invalid, the caller is told `fix`. */
export function parseOrRefuse<Value>(schema: z.ZodType<Value>, input: unknown, fix: string): Value {
  const result = schema.safeParse(input);
  if (!result.success) throw new UserError(fix);
  return result.data;
}
