import fc from 'fast-check';
import { expect, test } from 'vitest';
import { openGit } from '../../src/git/git.ts';
import { runFromShell } from '../../src/git/shell-pool.ts';

const env = { PATH: process.env.PATH ?? '' };
const run = (words: string[], more = {}) => runFromShell({ words, cwd: '/', env, ...more });
const textOf = (...more: string[]) =>
  fc.string({ unit: fc.constantFrom(...`'"\\%$\`();|&*#-n0 \n\té😀\x81`, '$(exit)', '%s', ...more) });

test('arguments, variables and input arrive as they were given, whatever a shell would make of them', async () => {
  const script = 'printf "%s|%s" "$1" "$VALUE" >&2; cat; exit 3';
  await fc.assert(
    fc.asyncProperty(textOf(), textOf(), textOf('\0'), async (argument, VALUE, input) => {
      expect(await run(['sh', '-c', script, 'sh', argument], { env: { ...env, VALUE }, input })).toEqual({
        code: 3,
        stdout: input,
        stderr: `${argument}|${VALUE}`,
      });
    }),
    { seed: 7, numRuns: 150 },
  );
});

test('commands that run together, or one after another, get nothing of each other', async () => {
  const inputs = Array.from({ length: 20 }, (_, index) => `é${index}`.repeat(50_000));
  const results = await Promise.all(inputs.map((input) => run(['cat'], { input, env: { ...env, LEFT: 'over' } })));

  expect(results.map(({ stdout }, index) => stdout === inputs[index])).not.toContain(false);
  expect(await run(['sh', '-c', 'cat; echo "$LEFT"'])).toMatchObject({ stdout: '\n' });
  expect(await run(['true'], { input: inputs[0] })).toEqual({ code: 0, stdout: '', stderr: '' });
});

test('a shell that is killed fails its own command only', async () => {
  await expect(run(['eval', 'kill -9 $$'])).rejects.toThrow('killed');

  expect(await run(['eval', 'kill -TERM $$; echo on'])).toMatchObject({ code: 0, stdout: 'on\n' });
});

test('git in a folder that is gone is an error, not an answer', async () => {
  await expect(openGit('/no/such/folder').tryRun(['rev-parse', 'HEAD'])).rejects.toThrow('could not start');
});
