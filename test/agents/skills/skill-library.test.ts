import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { rankSkills } from '../../../src/agents/skills/rank.ts';
import { parseSkill } from '../../../src/agents/skills/skill-file.ts';
import { readSkillLibrary } from '../../../src/agents/skills/skill-library.ts';
import { scratchFolder } from '../../support/repository.ts';

const file = (keys: string) => `---\n${keys}\n---\n\nAdvice.\n`;
const skill = (keys: string) => parseSkill(file(keys), 'skills/plain.md');

test.each([
  [
    'description: Schema: how. Trigger on "add a column", "it\'s slow".',
    { description: 'Schema: how.', triggers: ['add a column', "it's slow"] },
  ],
  ['description: Schema. Triggers on: “a b” or ‘c’', { triggers: ['a b', 'c'] }],
  ['description: "Schema. Trigger on \\"a\\""', { triggers: ['a'] }],
  [
    'Description: Two lines:\n  of text. Trigger on a, b or c.',
    { description: 'Two lines: of text.', triggers: ['a', 'b', 'c'] },
  ],
  ['description: >\n  Folded.\n  Trigger on "a"', { description: 'Folded.', triggers: ['a'] }],
  [
    'requires:\n\tBins: git, npm\n\tenv:\n\t- CI\n\tfiles:',
    { requires: { bins: ['git', 'npm'], env: ['CI'], files: [] } },
  ],
  ['requires:\nlicense: {broken', { name: 'plain', requires: { bins: [] } }],
  ['metadata: {author: x, tags: [a, 007]}\ntags: b', { tags: ['a', '007', 'b'] }],
])('front matter %#', (keys, expected) => {
  expect(skill(keys)).toMatchObject(expected);
});

test('both folders and both layouts load in any encoding, and each broken file is named', async () => {
  const root = scratchFolder();
  const files = {
    '.gangline/skills/README.md': 'Notes on this folder.',
    '.gangline/skills/wide.md': Buffer.from(`\ufeff${file('name: café').replaceAll('\n', '\r\n')}`, 'utf16le'),
    '.gangline/skills/release/SKILL.md': file('description: Ours'),
    '.gangline/skills/release/notes.md': 'More.',
    '.gangline/skills/twin.md': file('name: Release'),
    '.gangline/skills/typo.md': file('name: typo\nrequires:\n  bin: [docker]'),
    '.gangline/skills/bare.md': 'Advice.',
    '.automaker/skills/release.md': file('description: Theirs'),
    '.automaker/skills/old.md': Buffer.from(file('name: déjà'), 'latin1'),
  };
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), content);
  }
  symlinkSync('nowhere', join(root, '.gangline/skills/link.md'));

  const { skills, problems } = await readSkillLibrary({ root, folder: '.gangline' });
  expect(skills).toMatchObject([
    { name: 'release', description: 'Ours' },
    { name: 'café', body: 'Advice.' },
    { name: 'déjà' },
  ]);
  expect(problems).toEqual([
    expect.stringContaining('.gangline/skills/bare.md: It has no front matter'),
    expect.stringContaining('link.md: It cannot be read'),
    expect.stringContaining('twin.md: .gangline/skills/release/SKILL.md has the same name'),
    expect.stringContaining('typo.md: Line 3: requires may hold only bins'),
  ]);
});

test('a trigger outranks a name, a tag and a description, and the irrelevant are left out', () => {
  const skills = [
    'name: described\ndescription: Slow invoice queries',
    'name: tagged\ntags: [postgres, billing]',
    'name: one-word\ndescription: Use this when you add an invoice to the story',
    'name: inside-a-word\ntags: [post, c++]',
    'name: a-key\ntags: [qa, agent]',
    'name: triggered\ndescription: Trigger on "add a column"',
    'name: invoice-table\ndescription: Slow',
    'name: unspaced\ndescription: Trigger on "数据库"',
  ].map(skill);
  const ranked = (text: string) => rankSkills(skills, text).map(({ name }) => name);
  const story =
    '---\nname: Add a\n  Column\nqa: agent\n---\nUse C when the query of the invoices table is slow in Postgres.';
  expect(ranked(story)).toEqual(['triggered', 'invoice-table', 'described', 'tagged']);
  expect(ranked('修改数据库结构')).toEqual(['unspaced']);
});
