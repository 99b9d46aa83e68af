import { expect, test } from 'vitest';
import { withSetting } from '../../config/toml-edit.ts';

test.each([
  ['', '[slack]\nusers = ["U1"]\n'],
  ['a = 1 # no line end', 'a = 1 # no line end\n\n[slack]\nusers = ["U1"]\n'],
  ['# [slack]\n', '# [slack]\n\n[slack]\nusers = ["U1"]\n'],
  ['[ slack ] # ours\na = 1\n\n# Next\n[b]\n', '[ slack ] # ours\na = 1\nusers = ["U1"]\n\n# Next\n[b]\n'],
  ['[slack]\nusers = [] # none\n', '[slack]\nusers = ["U1"] # none\n'],
  ['[slack]\nusers = [ # who\n  "U0", # Al\n]\n', '[slack]\nusers = ["U1",  # who\n  "U0", # Al\n]\n'],
  ['[slack]\nusers = ["U0", "U1"]', '[slack]\nusers = ["U0", "U1"]'],
  [
    '[matrix]\nusers = ["M"]\n[slack]\n# users = ["X"]\nusers = ["U0"]\n',
    '[matrix]\nusers = ["M"]\n[slack]\n# users = ["X"]\nusers = ["U1", "U0"]\n',
  ],
  ['a = """\n[slack]\n"""\n', 'a = """\n[slack]\n"""\n\n[slack]\nusers = ["U1"]\n'],
  ['slack = { users = ["U0"] }\n', 'slack = { users = ["U1", "U0"] }\n'],
])('a list in %j grows by insertion alone', (before, after) => {
  expect(withSetting(before, 'slack', 'users', ['U1'])).toBe(after);
});

test('a top-level key goes above the sections and their comments, and a value that is there stays', () => {
  const text = '#:schema x\n\n# The server\n[server]\nport = 1\n';
  expect(withSetting(text, undefined, 'url', 'a"b')).toBe(
    '#:schema x\n\nurl = "a\\"b"\n# The server\n[server]\nport = 1\n',
  );
  expect(withSetting('# A\n\n# [b]\n\n', undefined, 'c', 1)).toBe('# A\n\nc = 1\n# [b]\n\n');
  expect(withSetting(text, 'server', 'port', 2)).toBe(text);
});

test.each(['slack = true\n', 'slack = "on"\n', '[[slack]]\n'])('%j is refused, since slack is no section', (text) => {
  expect(() => withSetting(text, 'slack', 'users', ['U1'])).toThrow('slack must be a section, headed [slack].');
});

test('a file with no safe place is refused', () => {
  expect(() => withSetting('slack = { a = 1 }\n', 'slack', 'b', 2)).toThrow('Add it by hand');
});
