import { readdirSync, readFileSync } from 'node:fs';
import type { Command } from 'commander';
import { expect, test } from 'vitest';
import { createProgram } from '../../cli/program.ts';
import { loadBotConfig } from '../../config/bot.ts';
import { type JsonSchema, jsonSchemaOf, keysOf, SETTINGS_FILES } from '../../config/json-schema.ts';
import { loadProjectConfig } from '../../config/project.ts';
import { readToml } from '../../config/toml-file.ts';
import { generatedFiles } from '../../scripts/generated.ts';
import { parseStory } from '../../src/pipeline/story-format/story-file.ts';
import { PLATFORMS } from '../../transports/index.ts';
import { scratchProject } from './scratch-project.ts';

const read = (path: string) => readFileSync(path, 'utf8');
const PAGES = ['README.md', ...readdirSync('docs').flatMap((name) => (name.endsWith('.md') ? `docs/${name}` : []))];
const blocks = (page: string, language: string) =>
  [...read(page).matchAll(new RegExp(`\`\`\`${language}\n(.*?)\`\`\``, 'gs'))].map((match) => match[1] as string);
const env = new Proxy({}, { get: () => 'redis://made-up', getOwnPropertyDescriptor: () => ({ configurable: true }) });
const loadBot = (toml: string) =>
  loadBotConfig(scratchProject({ '.gangline/bot.toml': toml.replace(/"file:[^"]+/g, '"made-up') }), PLATFORMS, env);

test.each(Object.entries(generatedFiles()))('%s is up to date; if not, run `npm run generate`', (path, text) => {
  const content = path.endsWith('.json') ? JSON.parse : String;
  expect(content(read(path))).toEqual(content(text));
});

test('bot.toml.example loads, also with its commented keys switched on', async () => {
  const example = read('bot.toml.example');
  expect((await loadBot(example)).platforms.slack?.channelIds).toHaveLength(1);
  expect((await loadBot(example.replace(/^# (?=\[\[|\w+ = )/gm, ''))).accounts).toHaveLength(1);
});

const examples = PAGES.flatMap((page) => blocks(page, 'toml').map((toml, index) => [page, index + 1, toml] as const));

test.each(examples)('in %s, TOML example %i loads', async (_page, _number, toml) => {
  const [first = ''] = Object.keys(await readToml('the example', toml));
  const loading =
    first in keysOf(jsonSchemaOf('project', PLATFORMS))
      ? loadProjectConfig(scratchProject({ '.gangline/project.toml': toml }), { baseBranch: 'main' })
      : loadBot(toml);
  await expect(loading).resolves.toBeDefined();
});

test("the manual's story reads as it says", () => {
  expect(parseStory(blocks('docs/configuration.md', 'markdown')[0] ?? '', '1_story').settings).toMatchObject({
    qa: 'human',
    dependsOn: [12, 14],
  });
});

test.each(SETTINGS_FILES)('every key of %s.toml is described, and is in the manual', (file) => {
  const page = read('docs/configuration.md');
  const check = (schema: JsonSchema) => {
    for (const [key, inner] of Object.entries(keysOf(schema))) {
      expect(inner, key).toHaveProperty('description');
      expect(page).toMatch(new RegExp(`\`\\[*${key}\\]*\``));
      check(inner);
    }
  };
  expect.hasAssertions();
  check(jsonSchemaOf(file, PLATFORMS));
});

test("every subcommand's help has an example, which its parser takes", async () => {
  const all = (command: Command): Command[] => [command, ...command.commands.flatMap(all)];
  for (const command of all(createProgram(() => {}))) {
    let help = '';
    command.configureOutput({ writeOut: (text) => (help += text) }).outputHelp();
    const lines = help.replaceAll('\\\n', '').match(/(?<=^ {2}gangline )[^>\n]*/gm) ?? [];
    expect(lines, command.name()).not.toEqual([]);
    for (const line of lines) {
      const program = createProgram(() => {});
      const ran: string[] = [];
      for (const each of all(program)) if (each.commands.length === 0) each.action(() => void ran.push(line));
      await program.parseAsync(line.match(/"[^"]*"|\S+/g) ?? [], { from: 'user' });
      expect(ran).toEqual([line]);
    }
  }
});
