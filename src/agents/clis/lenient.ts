import { z } from 'zod';

// These schemas read a CLI's output, where one field of an unexpected shape must not lose the whole event.

export const count = z.number().nonnegative().catch(0);

export function lenient<T extends z.ZodType>(schema: T): z.ZodCatch<z.ZodOptional<T>> {
  return schema.optional().catch(undefined);
}
