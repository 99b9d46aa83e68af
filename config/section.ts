import { z } from 'zod';
import type { Problem } from '../config-error.ts';
import { texts } from '../schema/values.ts';
import type { Table } from '../toml-file.ts';

/** A transport's section of bot.toml. */
export interface Section {
  schema: z.ZodType;
  /** Rules that span several keys. It reads the raw table, so that these are reported along with every other problem. */
  brokenRules(table: Table): Problem[];
  /** Takes what `schema` gives. */
  toConfig(parsed: never): unknown;
}

export type NotifyLevel = 'everything' | 'outcomes' | 'attention';

export const viewers = texts.describe('People who may use only the commands that change nothing.');

export const notify = z
  .enum(['everything', 'outcomes', 'attention'])
  .default('everything')
  .describe('Which notices are sent: all, only outcomes and what needs a person, or only what needs a person.');

export function missing(section: string, key: string, hint: string): Problem {
  return { path: [section, key], message: `is missing. Add it. ${hint}` };
}
