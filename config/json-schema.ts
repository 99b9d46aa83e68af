import { z } from 'zod';
import { botSchema } from './schema/bot-schema.ts';
import { projectSchema } from './schema/project-schema.ts';

export type JsonSchema = z.core.JSONSchema.JSONSchema;

const SCHEMAS = { project: projectSchema, bot: botSchema };
export type SettingsFile = keyof typeof SCHEMAS;
export const SETTINGS_FILES = Object.keys(SCHEMAS) as SettingsFile[];

/** Draft 7, which every TOML editor reads. */
export function jsonSchemaOf(file: SettingsFile): JsonSchema {
  return { title: `Gangline's ${file}.toml`, ...z.toJSONSchema(SCHEMAS[file], { io: 'input', target: 'draft-7' }) };
}

/** Relative to the package, and to a project's folder. */
export function schemaPath(file: SettingsFile): string {
  return `schemas/${file}.schema.json`;
}

export function schemaText(file: SettingsFile): string {
  return `${JSON.stringify(jsonSchemaOf(file), null, 2)}\n`;
}

/** The keys of a table, or of each table in a list. */
export function keysOf(schema: JsonSchema | undefined): Record<string, JsonSchema> {
  const table = (schema?.items ?? schema) as JsonSchema | undefined;
  return (table?.properties ?? {}) as Record<string, JsonSchema>;
}
