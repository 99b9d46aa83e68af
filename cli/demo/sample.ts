import { mkdir, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { openGit } from '../../src/infra/git/git.ts';
import { newStoryText } from '../../src/pipeline/story-format/story-file.ts';
import { storyStem } from '../../src/pipeline/story-format/story-name.ts';

const CART = `export function total(items) {
  return items.reduce((sum, { cents, quantity }) => sum + cents * quantity, 0);
}
`;

export function testFile(module: string, name: string, title: string, assertion: string): string {
  return `import assert from 'node:assert/strict';
import test from 'node:test';
import { ${name} } from '../src/${module}.mjs';

test('${title}', () => {
  ${assertion};
});
`;
}

const STORIES = [
  ['Show prices in dollars', 'Add `formatPrice(cents)`, so that 1250 reads as $12.50.'],
  ['Offer a percentage discount', 'Add `discounted(cents, percent)`. The result is in whole cents.'],
  ['Ship large orders free', 'Add `shipping(cents)`: 499, or nothing from 5000 up.'],
] as const;

function files(modelUrl: string): Record<string, string> {
  const stories = STORIES.map(([name, body], index) => [
    `.gangline/work/1_backlog/${storyStem(index + 1, 'story', name)}.md`,
    newStoryText(name, body),
  ]);
  return {
    ...Object.fromEntries(stories),
    'src/cart.mjs': CART,
    'test/cart.test.mjs': testFile(
      'cart',
      'total',
      'adds up a cart',
      'assert.equal(total([{ cents: 250, quantity: 2 }]), 500)',
    ),
    '.gangline/.gitignore': 'bot.toml\nwork/\n',
    '.gangline/project.toml':
      'base_branch = "main"\ngates = ["node --stack-trace-limit=1 --test --test-reporter=spec"]\n',
    '.gangline/bot.toml': `[server]\nport = 0\n\n[[account]]\nname = "scripted"\napi_key = "made-up-key"\nbase_url = "${modelUrl}"\n`,
  };
}

/** A small shop with real tests, and three stories in its backlog. */
export async function createSample(dir: string, modelUrl: string): Promise<void> {
  for (const [path, content] of Object.entries(files(modelUrl))) {
    await mkdir(dirname(join(dir, path)), { recursive: true });
    await writeFile(join(dir, path), content, { mode: 0o600 });
  }
  const git = openGit(dir);
  await git.run(['init', '--initial-branch=main']);
  await git.run(['config', 'user.name', 'Gangline demo']);
  await git.run(['config', 'user.email', 'demo@localhost']);
  await git.run([
    'add',
    '--all',
    '--force',
    '--verbose',
    'src',
    'test',
    '.gangline/project.toml',
    '.gangline/.gitignore',
  ]);
  await git.run(['commit', '--no-gpg-sign', '--message=Start the shop']);
}
