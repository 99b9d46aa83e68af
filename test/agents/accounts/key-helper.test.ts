import { mkdtemp, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { expect, onTestFinished, test, vi } from 'vitest';
import { createKeyHelpers } from '../../../src/agents/accounts/key-helper.ts';
import { readHelperOutput } from '../../../src/agents/accounts/key-helper-output.ts';
import { UserError } from '../../../src/infra/errors.ts';
import { listProcesses } from '../../../src/infra/process/process-table.ts';

async function setUp(timeoutMs?: number) {
  const folder = await mkdtemp(join(tmpdir(), 'gangline-helper-'));
  const file = join(folder, 'notes');
  const { key, forget } = createKeyHelpers({ env: { PATH: process.env.PATH, NOTES: file }, timeoutMs });
  const helpers = { forget, key: (command: string, signal = new AbortController().signal) => key(command, signal) };
  onTestFinished(() => rm(folder, { recursive: true }));
  const running = async () => (await listProcesses()).filter(({ environment }) => environment.includes(file));
  return { helpers, running, notes: () => readFile(file, 'utf8').catch(() => '') };
}

/** Prints key-1, then key-2, and so on. */
const counting = (metadata = '') => `echo >> "$NOTES"; printf 'key-%d\\n${metadata}' $(wc -l < "$NOTES")`;

test.each([
  ['k\n', 0],
  ['k\r\n---\r\nTTL: 60\r\n', 61_000],
  ['\uFEFFk\n---\nExpires: 90', 90_000],
  ['k\n---\nExpires: 30\nTTL: 60', 30_000],
  ['k\nTTL: 60', 0],
  ['k\n---\nTTL: soon', 0],
])('the output %j gives a key that lasts until %d', (output, expiresAt) => {
  expect(readHelperOutput(output, 1000)).toEqual({ key: 'k', expiresAt });
});

test('concurrent callers share one run, and a key without a lifetime is not used again', async () => {
  const { helpers } = await setUp();
  expect(await Promise.all([1, 2, 3].map(() => helpers.key(counting())))).toEqual(['key-1', 'key-1', 'key-1']);
  expect(await helpers.key(counting())).toBe('key-2');
});

test('a key is reused until it runs out or is refused, and a late refusal keeps its successor', async () => {
  const { helpers } = await setUp();
  const command = counting('---\\nTTL: 600');
  expect([await helpers.key(command), await helpers.key(command)]).toEqual(['key-1', 'key-1']);
  helpers.forget(command, 'key-1');
  expect(await helpers.key(command)).toBe('key-2');
  helpers.forget(command, 'key-1');
  expect(await helpers.key(command)).toBe('key-2');
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 600_000 });
  onTestFinished(() => void vi.useRealTimers());
  expect(await helpers.key(command)).toBe('key-3');
});

test.each([
  ['echo hush; echo hush >&2; exit 7', /exit code 7.*in a shell/],
  ['echo hush, please sign in', /printed no key/],
  ['true', /printed no key/],
])('the failure of `%s` is explained without its output', async (command, explanation) => {
  const { helpers } = await setUp();
  const error = await helpers.key(command).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(UserError);
  expect(error.message).toMatch(explanation);
  expect(inspect(error)).not.toContain('hush');
});

test('a failure is not remembered', async () => {
  const { helpers } = await setUp();
  const command = 'test -e "$NOTES" || { touch "$NOTES"; exit 1; }; echo k';
  await expect(helpers.key(command)).rejects.toThrow('exit code 1');
  expect(await helpers.key(command)).toBe('k');
});

test('a helper that hangs is ended with its descendants', async () => {
  const { helpers, running } = await setUp(500);
  await expect(helpers.key('(sleep 600 &); sleep 600')).rejects.toThrow('did not finish in 0.5 seconds');
  expect(await running()).toEqual([]);
});

test('a helper runs on while anyone waits for it, and is ended when the last one leaves', async () => {
  const { helpers, running, notes } = await setUp();
  const callers = [new AbortController(), new AbortController()];
  const keys = callers.map(({ signal }) => helpers.key('sleep 600 & echo up > "$NOTES"; wait', signal));
  await expect.poll(notes).toBe('up\n');

  callers[0].abort();
  expect(await keys[0]).toBeUndefined();
  expect(await running()).not.toEqual([]);

  callers[1].abort();
  expect(await keys[1]).toBeUndefined();
  expect(await running()).toEqual([]);
});
