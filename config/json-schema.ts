import { z } from 'zod';
import { botSchema } from './schema/bot-schema.ts';
import type { PlatformSection } from './schema/platform-section.ts';
import { projectSchema } from './schema/project-schema.ts';

export type JsonSchema = z.core.JSONSchema.JSONSchema;

export const SETTINGS_FILES = ['project', 'bot'] as const;
export type SettingsFile = (typeof SETTINGS_FILES)[number];

/** Draft 7, which every TOML editor reads. */
export function jsonSchemaOf(file: SettingsFile, sections: PlatformSection[]): JsonSchema {
  const schema = file === 'bot' ? botSchema(sections) : projectSchema;
  return { title: `Gangline's ${file}.toml`, ...z.toJSONSchema(schema, { io: 'input', target: 'draft-7' }) };
}

/** Relative to the package, and to a project's folder. */
export function schemaPath(file: SettingsFile): string {
  return `schemas/${file}.schema.json`;
}

export function schemaText(file: SettingsFile, sections: PlatformSection[]): string {
  return `${JSON.stringify(jsonSchemaOf(file, sections), null, 2)}\n`;
}

/** The keys of a table, or of each table in a list. */
export function keysOf(schema: JsonSchema | undefined): Record<string, JsonSchema> {
  const table = (schema?.items ?? schema) as JsonSchema | undefined;
  return (table?.properties ?? {}) as Record<string, JsonSchema>;
}
