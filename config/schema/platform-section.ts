import { z } from 'zod';
import type { ConfigProblem } from '../config-error.ts';
import type { TomlTable } from '../toml-file.ts';
import { texts } from './values.ts';

export type NotifyLevel = 'everything' | 'outcomes' | 'attention';

/** The settings that every platform has. */
export interface SectionConfig {
  notify: NotifyLevel;
  viewers: string[];
}

/** A chat platform's section of bot.toml. */
export interface PlatformSection<Config extends SectionConfig = SectionConfig, Parsed = unknown> {
  /** The section's heading, which is also the name of the platform's transport. */
  name: string;
  schema: z.ZodType<Parsed>;
  /** Keys that take `env:` and `file:` although they are not named like secrets. */
  envKeys?: string[];
  /** Rules that span several keys. It reads the raw table, so that these are reported along with every other problem. */
  brokenRules(table: TomlTable): ConfigProblem[];
  toConfig(parsed: Parsed): Config;
}

export const viewers = texts.describe('People who may use only the commands that change nothing.');

export const notify = z
  .enum(['everything', 'outcomes', 'attention'])
  .default('everything')
  .describe('Which notices are sent: all, only outcomes and what needs a person, or only what needs a person.');

export function missing(section: string, key: string, hint: string): ConfigProblem {
  return { path: [section, key], message: `is missing. Add it. ${hint}` };
}
