// The manual names files and links to its own headings. A rename must not leave either behind.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';

const PAGES = ['README.md', ...readdirSync('docs').flatMap((name) => (name.endsWith('.md') ? `docs/${name}` : []))];
const ROOTS = 'bench cli commands config deploy docs scripts src test transports web \\.ci'.replaceAll(' ', '|');
const SOURCE_PATH = new RegExp(`(?<![\\w./-])(?:${ROOTS})/[\\w./<>-]*`, 'g');
const PLACEHOLDER = /NAME|<\w+>/;

const read = (path: string) => readFileSync(path, 'utf8');
const withoutCodeBlocks = (text: string) => text.replace(/```.*?```/gs, '');

/** Those in code spans and code blocks. Of one with a placeholder, the folder before that. */
function pathsIn(text: string) {
  const code = (text.match(/```.*?```|`[^`]+`/gs) ?? []).join('\n');
  return (code.match(SOURCE_PATH) ?? []).map((path) => path.split(PLACEHOLDER)[0].replace(/\.$/, ''));
}

/** As GitHub makes them. */
function anchorsOf(page: string) {
  const headings = withoutCodeBlocks(read(page)).match(/(?<=^#+ ).+/gm) ?? [];
  return headings.map((heading) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );
}

function brokenLinks(page: string, text: string) {
  const links = withoutCodeBlocks(text).match(/(?<=\]\()(?!\w+:)[^)]+/g) ?? [];
  return links.filter((link) => {
    const [path, anchor] = link.split('#');
    const file = path ? join(dirname(page), path) : page;
    return !existsSync(file) || (anchor !== undefined && !anchorsOf(file).includes(anchor));
  });
}

test('paths are found in spans and blocks, and a link to a missing file or heading is noticed', () => {
  const text = 'See `src/a.ts`, `commands/NAME.ts` and `~/src/b`.\n```sh\nnpx vitest run test/c\n```';
  expect(pathsIn(text)).toEqual(['src/a.ts', 'commands/', 'test/c']);
  const links = '[a](gone.md) [b](install.md#gone) [c](install.md#as-a-command) [d](https://example.com)';
  expect(brokenLinks('docs/cli.md', links)).toEqual(['gone.md', 'install.md#gone']);
});

test.each(PAGES)('every source path in %s exists', (page) => {
  expect(pathsIn(read(page)).filter((path) => !existsSync(path))).toEqual([]);
});

test.each(PAGES)('every relative link in %s leads to a file, and to its heading', (page) => {
  expect(brokenLinks(page, read(page))).toEqual([]);
});

test('the README links to every page', () => {
  expect(PAGES.slice(1).filter((page) => !read('README.md').includes(`](${page})`))).toEqual([]);
});
