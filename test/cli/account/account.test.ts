import { execFile } from 'node:child_process';
import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { spawn } from 'node-pty';
import { expect, inject, test } from 'vitest';
import { accountFromFlags } from '../../../cli/account/flags.ts';
import { ConfigError } from '../../../config/config-error.ts';
import { openAccountFiles } from '../../../src/agents/accounts/account-files.ts';
import { readAddedAccounts } from '../../../src/agents/accounts/added-accounts.ts';
import { LINK, standInCli } from '../../agents/accounts/sign-in-stand-in.ts';
import { commits } from '../../support/coder.ts';
import { prepareBot, type Setup } from '../../support/service.ts';

async function setUp(setup?: Setup) {
  const bot = await prepareBot(setup);
  const options = { cwd: bot.scratch, env: { ...bot.env, PATH: `${standInCli(bot.scratch).path}:${bot.env.PATH}` } };
  const argv = (args: string[]) => [inject('gangline'), 'account', ...args, '--dir', 'repo'];
  const account = (args: string[], input = '') =>
    new Promise<{ code: number; output: string }>((done) => {
      const child = execFile(process.execPath, argv(args), options, (error, stdout, stderr) =>
        done({ code: Number(error?.code ?? 0), output: stdout + stderr }),
      );
      child.stdin?.on('error', () => {}).end(input);
    });
  async function onTerminal(args: string[], prompt: string, keys: string) {
    const terminal = spawn(process.execPath, argv(args), options);
    let screen = '';
    terminal.onData((text) => {
      screen += text;
    });
    const exited = new Promise((resolve) => terminal.onExit(({ exitCode }) => resolve(exitCode)));
    await expect.poll(() => screen).toContain(prompt);
    terminal.write(keys);
    return { code: await exited, screen };
  }
  const stored = async () =>
    (await readAddedAccounts(openAccountFiles(bot.dataDir()), {})).map((added) => added.account);
  return { bot, account, onTerminal, stored };
}

test('accounts are added, listed and removed before the first serve, without the secrets of bot.toml', async () => {
  const { bot, account, stored } = await setUp({ bot: { account: [{ name: 'main', oauth_token: 'env:NOT_SET' }] } });
  writeFileSync(join(bot.scratch, 'key'), 'hush\n');
  await account(['add', 'glm', '--auth-token', 'file:key', '--provider', 'zai', '--model', 'sonnet=big']);
  expect(await stored()).toEqual([{ name: 'glm', authToken: 'hush', provider: 'zai', models: { sonnet: 'big' } }]);
  expect((await account(['list'])).output).toMatch(
    /^main +OAuth token +\(bot.toml\)\nglm +auth token for zai\nNo service/,
  );
  expect(await account(['remove', 'main'])).toEqual({ code: 1, output: expect.stringContaining('.gangline/bot.toml') });
  expect(await account(['remove', 'glm'])).toEqual({ code: 0, output: 'Removed glm.\n' });
  expect(await stored()).toEqual([]);
});

test('on a terminal the CLI signs in, Ctrl-C leaves nothing behind, and a typed key is not shown', async () => {
  const { bot, onTerminal, stored } = await setUp();
  expect((await onTerminal(['add', 'work'], 'Paste the code', '\u0003')).code).toBe(1);
  expect(readdirSync(join(bot.dataDir(), 'sign-ins'))).toEqual([]);
  const signedIn = await onTerminal(['add', 'work'], 'Paste the code', 'good\r');
  expect(signedIn).toEqual({ code: 0, screen: expect.stringContaining(LINK) });
  const typed = await onTerminal(['add', 'key', '--api-key', '-'], 'not shown', 'hush\r');
  expect(typed).toEqual({ code: 0, screen: expect.not.stringContaining('hush') });
  expect(await stored()).toEqual([
    { name: 'work', configDir: expect.stringContaining(bot.dataDir()) },
    { name: 'key', apiKey: 'hush' },
  ]);
});

test('a story that waits for an account runs on one that is added while the service runs', async () => {
  const { bot, account } = await setUp({ stories: [{ id: 1, plan: commits('a.txt', 'a') }], bot: { account: [] } });
  const unset = await account(['add', 'broken', '--api-key', 'env:NOT_SET', '--base-url', bot.coder.url]);
  expect(unset.output).toContain('not set here');
  await bot.start();
  await bot.say('start 1');
  const added = await account(['add', 'late', '--api-key', '-', '--base-url', bot.coder.url], 'made-up-key\n');
  expect(added).toEqual({ code: 0, output: 'Added late.\n' });
  await bot.reaches(1, 'done');
  const { output } = await account(['list']);
  expect(output).toMatch(
    /^broken .* expired .*\nlate +API key for 127.* active +1 run.*\nbroken: .*NOT_SET is not set/,
  );
});

test.each([
  [{ apiKey: 'hush' }, 'takes env:NAME, file:PATH or -'],
  [{ apiKey: 'env:hush-pasted' }, 'takes env:NAME'],
  [{ apiKey: 'file:/nowhere/key' }, 'does not exist'],
  [{ apiKey: '-', apiKeyHelper: 'true' }, 'Keep one of'],
  [{ baseUrl: 'http://127.0.0.1:9' }, 'needs a credential'],
  [{ oauthToken: '-', provider: 'zai' }, 'for Anthropic alone'],
  [{ provider: 'olama' }, 'Did you mean "ollama"'],
  [{ provider: 'ollama', baseUrl: 'localhost' }, '--base-url must be a URL'],
  [{ provider: 'ollama', model: ['qwen'] }, 'sonnet=GLM-4.7'],
])('the flags %j are refused', async (flags, fix) => {
  const error = await accountFromFlags('a', flags).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(ConfigError);
  expect(error.message).toContain(fix);
  expect(error.message).not.toContain('hush');
});
