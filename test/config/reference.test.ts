import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { loadBotConfig } from '../../config/bot.ts';
import { loadProjectConfig } from '../../config/project.ts';
import { botSchema } from '../../config/schema/bot-schema.ts';
import { projectSchema } from '../../config/schema/project-schema.ts';
import { parseStory } from '../../src/board/story-file.ts';
import { scratchProject } from './scratch-project.ts';

const page = readFileSync('docs/configuration.md', 'utf8');
const example = readFileSync('bot.toml.example', 'utf8');
const blocks = (language: string) =>
  [...page.matchAll(new RegExp(`\`\`\`${language}\n(.*?)\`\`\``, 'gs'))].map((match) => match[1] as string);
const env = new Proxy({}, { get: () => 'redis://made-up', getOwnPropertyDescriptor: () => ({ configurable: true }) });
const loadBot = (toml: string) => loadBotConfig(scratchProject({ '.gangline/bot.toml': toml }), env);

test('the example loads, also with its commented keys switched on', async () => {
  expect((await loadBot(example)).slack?.channelIds).toHaveLength(1);
  expect((await loadBot(example.replace(/^# (?=\[\[|\w+ = )/gm, ''))).accounts).toHaveLength(1);
});

test.each(blocks('toml'))('TOML block %# of the page loads', async (toml) => {
  if (toml.startsWith('# bot.toml')) {
    expect((await loadBot(toml.replace(/file:[^"]+/g, 'made-up'))).slack).toBeDefined();
  } else {
    const location = scratchProject({ '.gangline/project.toml': toml });
    await expect(loadProjectConfig(location, { baseBranch: 'main' })).resolves.toHaveProperty('baseBranch', 'main');
  }
});

test("the page's story reads as it says", () => {
  expect(parseStory(blocks('markdown')[0] ?? '', '1_story').settings).toMatchObject({
    qa: 'human',
    dependsOn: [12, 14],
  });
});

test('every key is described in its schema and named on the page', () => {
  const check = (shape: z.core.JSONSchema.JSONSchema) => {
    const { properties = {} } = (shape.items ?? shape) as z.core.JSONSchema.JSONSchema;
    for (const [key, inner] of Object.entries(properties)) {
      expect(inner, key).toHaveProperty('description');
      expect(page).toMatch(new RegExp(`\`\\[*${key}\\]*\``));
      check(inner as z.core.JSONSchema.JSONSchema);
    }
  };
  expect.hasAssertions();
  for (const schema of [projectSchema, botSchema]) check(z.toJSONSchema(schema, { io: 'input' }));
});
