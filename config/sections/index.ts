import type { Problem } from '../config-error.ts';
import { isTable, type Table } from '../toml-file.ts';
import { matrixSection } from './matrix.ts';
import type { Section } from './section.ts';
import { slackSection } from './slack.ts';
import { whatsappSection } from './whatsapp.ts';

const SECTIONS = {
  slack: slackSection,
  matrix: matrixSection,
  whatsapp: whatsappSection,
} satisfies Record<string, Section>;

type Name = keyof typeof SECTIONS;
export type SectionConfigs = { [Each in Name]?: ReturnType<(typeof SECTIONS)[Each]['toConfig']> };

const entries = Object.entries<Section>(SECTIONS);

export const sectionSchemas = Object.fromEntries(
  entries.map(([name, { schema }]) => [
    name,
    schema.optional().describe(`The chat platform of that name: see docs/${name}.md.`),
  ]),
);

export function brokenSectionRules(document: Table): Problem[] {
  return entries.flatMap(([name, { brokenRules }]) => (isTable(document[name]) ? brokenRules(document[name]) : []));
}

/** `file` has passed `sectionSchemas`. */
export function toSectionConfigs(file: Table): SectionConfigs {
  return Object.fromEntries(entries.map(([name, { toConfig }]) => [name, file[name] && toConfig(file[name] as never)]));
}
