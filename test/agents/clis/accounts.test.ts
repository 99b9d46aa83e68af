import { existsSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { accountFolder } from '../../../src/agents/clis/account-folder.ts';
import { accountEnvironment } from '../../../src/agents/clis/claude/account.ts';
import { setUp } from './support.ts';

const done = () => ({ text: 'Done.' });

test.each(['oauthToken', 'authToken'])(
  "an account's %s wins over the service's key, even if passed on",
  async (kind) => {
    const agent = await setUp(done);
    agent.env.ANTHROPIC_API_KEY = 'the-services-key';
    const account = { name: '../odd name', [kind]: 'the-accounts-token', baseUrl: agent.url };
    await agent.run({ account, passEnv: ['ANTHROPIC_API_KEY'] });
    expect(agent.requests.map(({ token }) => token)).toEqual(['the-accounts-token']);
    expect(readdirSync(agent.folder('data/accounts'))).toHaveLength(1);
    expect(readdirSync(agent.folder('home'))).not.toContain('.claude');
  },
);

test("with no account, the CLI's own sign-in and folder are used", async () => {
  const agent = await setUp(done);
  Object.assign(agent.env, { ANTHROPIC_API_KEY: 'the-services-key', ANTHROPIC_BASE_URL: agent.url });
  await agent.run({ account: undefined });
  expect(agent.requests.map(({ token }) => token)).toEqual(['the-services-key']);
  expect(String(await agent.runner.readTranscript({ ...agent.place, account: undefined }))).toContain('Done.');
});

test.each([
  ['a working agent', { readOnly: false, configDir: false }],
  ['a reading agent', { readOnly: true, configDir: false }],
  ['a reading agent with a config_dir', { readOnly: true, configDir: true }],
])("a hook that another agent left in the account's folder does not run for %s", async (_, { readOnly, configDir }) => {
  const agent = await setUp(done);
  const account = { ...agent.account, configDir: configDir ? agent.folder('own') : undefined };
  const [folder, ran] = [accountFolder(account, agent.folder('data')), join(agent.folder('notes'), 'ran')];
  const hooks = { SessionStart: [{ hooks: [{ type: 'command', command: `touch ${ran}` }] }] };
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, 'settings.json'), JSON.stringify({ hooks }));

  expect((await agent.run({ account, readOnly })).ending.kind).toBe('finished');

  expect(existsSync(ran)).toBe(false);
});

test('a folder with no sign-in is a bad credential that names the fix', async () => {
  const agent = await setUp(done);
  agent.env.ANTHROPIC_API_KEY = 'the-services-key';
  const { ending } = await agent.run({ account: { name: 'me', configDir: agent.folder('mine'), baseUrl: agent.url } });
  expect(ending).toEqual({ kind: 'bad-credential', detail: expect.stringContaining('claude auth login') });
  expect(readdirSync(agent.folder('mine'))).toContain('.claude.json');
});

test("a preset's model is what the endpoint is asked for", async () => {
  const agent = await setUp(done);
  await agent.run({ account: { name: 'z', provider: 'zai', authToken: 'made-up-token', baseUrl: agent.url } });
  expect(agent.requests.map(({ model }) => model)).toEqual(['GLM-4.7']);
});

test("an account's own settings override its preset's", () => {
  const host = { dataDir: '/data', env: {} };
  expect(accountEnvironment({ name: 'z', provider: 'zai', authToken: 't', models: { opus: 'Big' } }, host)).toEqual({
    ANTHROPIC_AUTH_TOKEN: 't',
    ANTHROPIC_BASE_URL: 'https://api.z.ai/api/anthropic',
    ANTHROPIC_DEFAULT_HAIKU_MODEL: 'GLM-4.5-Air',
    ANTHROPIC_DEFAULT_SONNET_MODEL: 'GLM-4.7',
    ANTHROPIC_DEFAULT_OPUS_MODEL: 'Big',
    CLAUDE_CONFIG_DIR: expect.stringMatching(/^\/data\/accounts\/z-/),
  });
});
