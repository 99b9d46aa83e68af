import { existsSync, mkdirSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { createAccountAdmin } from '../../../src/agents/accounts/account-admin.ts';
import { openAccountFiles } from '../../../src/agents/accounts/account-files.ts';
import { readAddedAccounts } from '../../../src/agents/accounts/added-accounts.ts';
import { createSignIns } from '../../../src/agents/accounts/sign-in.ts';
import { createSignInRelay, RELAY_LIMITS } from '../../../src/agents/accounts/sign-in-relay.ts';
import { silentLogger as log } from '../../../src/infra/log.ts';
import { createLauncher } from '../../../src/infra/process/launcher.ts';
import { isAlive, scratchFolder } from '../../infra/process/support.ts';
import { cleanEnvironment } from '../../support/service.ts';
import { LINK, standInCli } from './sign-in-stand-in.ts';

function setUp({ path, limits }: { path?: string; limits?: typeof RELAY_LIMITS } = {}) {
  const dataDir = scratchFolder();
  const cli = standInCli(dataDir);
  const env = { PATH: path ?? cli.path, ANTHROPIC_API_KEY: 'made-up' };
  const [accountFiles, onSignedInAgain] = [openAccountFiles(dataDir), vi.fn()];
  const accountAdmin = createAccountAdmin({
    ...{ dataDir, accountFiles, onSignedInAgain, botFile: 'bot.toml' },
    signIns: createSignIns(createLauncher({ dataDir, env, log }), env),
    configured: () => [
      { name: 'key' },
      { name: 'Desk', configDir: join(dataDir, 'desk') },
      { name: 'openai', cli: 'codex', configDir: join(dataDir, 'codex') },
    ],
  });
  const relay = createSignInRelay(accountAdmin, log, limits);
  onTestFinished(relay.stop);
  return {
    ...{ dataDir, cli, accountAdmin, relay, onSignedInAgain },
    signIn: async (name: string, code: string) => relay.finish((await relay.begin(name)).id, code),
    accounts: async () => (await readAddedAccounts(accountFiles, {})).map(({ account }) => account),
    folders: () => readdirSync(join(dataDir, 'sign-ins')).map((name) => join(dataDir, 'sign-ins', name)),
  };
}

test("the CLI's link comes out, the code goes in, and the account gets a folder of its own", async () => {
  const { relay, accounts, folders } = setUp();
  const { id, link } = await relay.begin('work');
  expect(link).toBe(LINK);
  expect(await accounts()).toEqual([]);
  await expect(relay.finish(id, 'good\u0003')).rejects.toThrow('code alone');
  const [first, second] = await Promise.all([relay.finish(id, ' good#1\n'), relay.finish(id, 'good#1')]);
  expect([first, second]).toEqual(Array(2).fill({ name: 'work', renewed: false }));
  expect(await accounts()).toEqual([{ name: 'work', configDir: folders()[0] }]);
  await expect(relay.finish(id, 'good#1')).rejects.toThrow('is over');
});

test.each([
  ['wrong-code', 'The sign-in failed'],
  ['short', 'Invalid code'],
  ['hollow', 'not signed in'],
])('after the code %j an earlier sign-in is as it was', async (code, reason) => {
  const { signIn, accounts, folders, cli } = setUp();
  await signIn('work', 'good');
  const before = [await accounts(), folders()];
  const error = await signIn('work', code).catch((thrown) => thrown);
  expect(error.message).toContain(reason);
  expect(error.message).not.toContain(code);
  expect([await accounts(), folders()]).toEqual(before);
  expect(cli.runs('login').filter(isAlive)).toEqual([]);
});

test('signing in again or removing signs the old folder out, and keeps only its transcripts', async () => {
  const { signIn, accountAdmin, accounts, folders, cli } = setUp();
  await signIn('Work', 'good');
  const [old] = folders();
  mkdirSync(join(old, 'projects'));
  expect(await signIn('work', 'good')).toEqual({ name: 'Work', renewed: true });
  expect(readdirSync(old)).toEqual(['projects']);
  await accountAdmin.remove('WORK');
  expect([await accounts(), folders()]).toEqual([[], [old]]);
  expect(cli.runs('logout')).toHaveLength(2);
});

test("a sign-in of bot.toml is renewed in its own folder, and bot.toml's other names are refused", async () => {
  const { signIn, dataDir, accounts, onSignedInAgain, relay } = setUp();
  await signIn('desk', 'good');
  expect(existsSync(join(dataDir, 'desk/signed-in'))).toBe(true);
  expect(onSignedInAgain).toHaveBeenCalledWith('Desk');
  await expect(signIn('desk', 'wrong')).rejects.toThrow('failed');
  expect(existsSync(join(dataDir, 'desk/signed-in'))).toBe(true);
  expect(await accounts()).toEqual([]);
  await expect(relay.begin('KEY')).rejects.toThrow('is in bot.toml');
  await expect(relay.begin('openai')).rejects.toThrow('is for codex');
  await expect(relay.begin('../up')).rejects.toThrow('needs a name');
});

test('only so many sign-ins run at once, a repeat replaces the earlier one, and stopping ends them all', async () => {
  const { relay, cli, folders } = setUp();
  const [first] = await Promise.all(['a', 'b', 'c'].map(relay.begin));
  await expect(relay.begin('d')).rejects.toThrow('3 sign-ins are under way');
  await relay.begin('a');
  expect(relay.isWaiting(first.id)).toBe(false);
  expect(cli.runs('login').filter(isAlive)).toHaveLength(3);
  await relay.stop();
  expect([cli.runs('login').filter(isAlive), folders()]).toEqual([[], []]);
  await expect(relay.begin('e')).rejects.toThrow('stopping');
});

test('a sign-in ends when it is abandoned, when the CLI ignores the code, and when it shows no link', async () => {
  const limits = { ...RELAY_LIMITS };
  const { relay, cli, folders } = setUp({ limits });
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  onTestFinished(() => void vi.useRealTimers());
  const abandoned = await relay.begin('a');
  vi.advanceTimersByTime(limits.lifetimeMs);
  vi.useRealTimers();
  await expect.poll(() => relay.isWaiting(abandoned.id)).toBe(false);

  const ignored = await relay.begin('b');
  limits.answerMs = 100;
  await expect(relay.finish(ignored.id, 'ignored')).rejects.toThrow('did not answer');
  await expect(relay.begin('mute')).rejects.toThrow('no link');
  expect([cli.runs('login').filter(isAlive), folders()]).toEqual([[], []]);
});

test('a missing CLI is named, with the fix', async () => {
  const { relay, folders } = setUp({ path: scratchFolder() });
  await expect(relay.begin('a')).rejects.toThrow('npm install --global');
  expect(folders()).toEqual([]);
});

test('the real CLI says that an empty folder is not signed in, whatever key the service has', async () => {
  const dataDir = scratchFolder();
  const env = { ...cleanEnvironment(dataDir), ANTHROPIC_API_KEY: 'made-up' };
  const launcher = createLauncher({ dataDir, env, log });
  const answers: string[] = [];
  const run: typeof launcher.run = async (request) => {
    const result = await launcher.run({
      ...request,
      env: { ...request.env, ANTHROPIC_BASE_URL: 'http://127.0.0.1:9' },
    });
    answers.push(result.stdout);
    return result;
  };
  expect(await createSignIns({ run }, env).isSignedIn(dataDir)).toBe(false);
  expect(answers.map((answer) => JSON.parse(answer))).toMatchObject([{ loggedIn: false, configDirectory: dataDir }]);
});
