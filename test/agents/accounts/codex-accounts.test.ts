import { expect, test } from 'vitest';
import { loadBotConfig } from '../../../config/bot.ts';
import { accountsFor } from '../../../src/agents/accounts/own-sign-in.ts';
import { PLATFORMS } from '../../../transports/index.ts';
import { scratchProject } from '../../config/scratch-project.ts';

const load = (key: string) =>
  loadBotConfig(
    scratchProject({ '.gangline/bot.toml': `[[account]]\nname = "a"\ncli = "codex"\n${key} = "k"\n` }),
    PLATFORMS,
    {},
  );

test('an account of bot.toml goes only to the CLI that it names', async () => {
  const { accounts } = await load('api_key');
  expect(accountsFor('codex', accounts)).toMatchObject([{ name: 'a', apiKey: 'k' }]);
  expect(accountsFor('claude', accounts)).toEqual([{ name: 'default' }]);
});

test("a Codex account cannot have one of Claude Code's credentials", async () => {
  await expect(load('oauth_token')).rejects.toThrow('cannot be used with cli = "codex"');
});
