import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { commits } from '../support/coder.ts';
import { CODEX_CALL, CODEX_MODEL, shell, startCodexModel } from '../support/codex-model.ts';
import { prepareBot } from '../support/service.ts';

test('Codex lands a story through tool calls, and fixes a failed gate in the same session', async () => {
  const moves = [commits('a.txt', 'BROKEN'), commits('a.txt', 'by Codex')];
  const model = await startCodexModel(({ toolOutput }) =>
    toolOutput ? { text: 'Finished.' } : shell(moves.shift() ?? 'true'),
  );
  const bot = await prepareBot({
    project: { default_coder_model: CODEX_MODEL, agent: [{ name: 'coder-1', stage: 'coder', model: CODEX_MODEL }] },
    stories: [{ id: 1, stage: 'current' }],
  });
  const home = join(bot.env.HOME, '.codex');
  mkdirSync(home);
  writeFileSync(join(home, 'config.toml'), `openai_base_url = "${model.url}"\n`);
  writeFileSync(join(home, 'auth.json'), '{"OPENAI_API_KEY":"made-up-own-key"}');
  Object.assign(bot.env, model.env);
  await bot.start();

  await bot.reaches(1, 'done');

  expect(bot.repo.read('a.txt')).toBe('by Codex\n');
  expect(model.requests.map(({ token }) => token)).toEqual(Array(4).fill('made-up-own-key'));
  expect(model.requests[2]?.transcript).toContain("echo 'BROKEN'");
  expect(await bot.story(1)).toMatchObject({ retries: 1, costUsd: expect.closeTo(4 * CODEX_CALL.usd, 4) });
  expect(bot.coder.requests).toEqual([]);
});
