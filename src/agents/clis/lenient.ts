import { z } from 'zod';

// For what a CLI prints: a detail of an unexpected shape never costs the whole event.

export const count = z.number().nonnegative().catch(0);

export function lenient<T extends z.ZodType>(schema: T): z.ZodCatch<z.ZodOptional<T>> {
  return schema.optional().catch(undefined);
}
