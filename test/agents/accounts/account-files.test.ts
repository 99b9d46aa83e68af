import { readdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import type { AccountConfig } from '../../../config/types.ts';
import { openAccountFiles } from '../../../src/agents/accounts/account-files.ts';
import { startAccountList } from '../../../src/agents/accounts/account-list.ts';
import { createAccountPool } from '../../../src/agents/accounts/account-pool.ts';
import { inheritEndpoint } from '../../../src/agents/accounts/written-account.ts';
import { createLedger } from '../../../src/agents/cost/ledger.ts';
import { silentLogger as log } from '../../../src/infra/log.ts';
import { useRedis } from '../../support/redis.ts';
import { scratchFolder } from '../../support/repository.ts';

const redis = useRedis();

async function setUp(configured: AccountConfig[] = [], env: NodeJS.ProcessEnv = {}) {
  const [db, dataDir] = [await redis.database(), scratchFolder()];
  const accountFiles = openAccountFiles(dataDir);
  async function start() {
    const accountList = await startAccountList({
      db,
      accountFiles,
      ledger: createLedger(db),
      configured: () => configured,
      env,
      log,
    });
    onTestFinished(accountList.stop);
    return accountList;
  }
  return { dataDir, accountFiles, start, pool: createAccountPool(db) };
}

test('writers at once lose nothing, and only the owner can read what they wrote', async () => {
  const dataDir = scratchFolder();
  const names = Array.from({ length: 12 }, (_, n) => `account-${n % 6}`);
  await Promise.all(names.map((name) => openAccountFiles(dataDir).save({ name, api_key: `key-${name}` })));
  const listed = await openAccountFiles(dataDir).list();
  expect(listed.map((each) => 'account' in each && each.account.name).sort()).toEqual(names.slice(0, 6));
  expect(readdirSync(join(dataDir, 'catalog'))).toHaveLength(6);
  for (const path of [join(dataDir, 'catalog'), listed[0].file]) expect(statSync(path).mode & 0o077).toBe(0);
});

test("added accounts follow bot.toml's while the service runs, and a renewed one keeps its place", async () => {
  const { accountFiles, start } = await setUp([{ name: 'main', apiKey: 'k' }], { SPARE: 'from-env' });
  const accountList = await start();
  await accountFiles.save({ name: 'zulu', api_key: 'old' });
  await expect.poll(() => accountList.current()).toHaveLength(2);
  await accountFiles.save({ name: 'alpha', auth_token: 'env:SPARE', provider: 'zai' });
  await accountFiles.save({ name: 'MAIN', api_key: 'hidden by bot.toml' });
  await accountFiles.save({ name: 'zulu', api_key: 'new' });
  await accountList.report();
  expect(accountList.current()).toEqual([
    { name: 'main', apiKey: 'k' },
    { name: 'zulu', apiKey: 'new' },
    { name: 'alpha', authToken: 'from-env', provider: 'zai' },
  ]);
  await accountFiles.remove('Zulu');
  expect((await accountList.report()).map(({ name }) => name)).toEqual(['main', 'alpha']);
});

test('adding an expired account again brings it back, also while stopped; a restart alone does not', async () => {
  const { accountFiles, start, pool } = await setUp();
  await accountFiles.save({ name: 'a', api_key: 'k' });
  await (await start()).stop();
  await pool.takeOut({ name: 'a', apiKey: 'k' }, { status: 'expired', reason: 'Refused.' });
  const restarted = await start();
  expect(await restarted.report()).toMatchObject([{ status: 'expired' }]);
  await restarted.stop();
  await accountFiles.save({ name: 'a', api_key: 'k' });
  expect(await (await start()).report()).toMatchObject([{ status: 'active' }]);
});

test('an account that cannot be read is expired, with the reason, until it can', async () => {
  const { dataDir, accountFiles, start } = await setUp();
  await accountFiles.save({ name: 'filed', api_key: `file:${join(dataDir, 'key')}` });
  writeFileSync(join(dataDir, 'catalog/torn.json'), '{"account":{"api_key":"hush');
  const accountList = await start();
  const report = await accountList.report();
  expect(report).toMatchObject([
    { name: 'filed', status: 'expired', reason: expect.stringContaining('does not exist') },
    { name: 'torn', status: 'expired', reason: expect.stringContaining('torn.json is damaged') },
  ]);
  expect(JSON.stringify(report)).not.toContain('hush');
  await expect(accountList.retry('filed')).rejects.toThrow('does not exist');
  writeFileSync(join(dataDir, 'key'), 'k\n');
  await accountFiles.remove('torn');
  expect(await accountList.report()).toMatchObject([{ name: 'filed', status: 'active', kind: 'API key' }]);
});

test('ANTHROPIC_API_KEY_HELPER counts only when no account is configured', async () => {
  const { accountFiles, start } = await setUp([], { ANTHROPIC_API_KEY_HELPER: 'vault read key' });
  const accountList = await start();
  expect(accountList.current()).toEqual([{ name: 'helper', apiKeyHelper: 'vault read key' }]);
  await accountFiles.save({ name: 'a', api_key: 'k' });
  expect(await accountList.report()).toMatchObject([{ name: 'a' }]);
  expect(await (await (await setUp()).start()).report()).toMatchObject([{ name: 'default', status: 'active' }]);
});

test('a new key keeps its endpoint, unless it names another or is of another kind', () => {
  const earlier = { name: 'a', api_key: 'old', base_url: 'http://127.0.0.1:9', models: { sonnet: 'm' } };
  expect(inheritEndpoint(earlier, { name: 'a', api_key: 'new' })).toEqual({ ...earlier, api_key: 'new' });
  for (const next of [{ oauth_token: 'new' }, { api_key: 'new', provider: 'anthropic' as const }]) {
    expect(inheritEndpoint(earlier, { name: 'a', ...next })).toEqual({ name: 'a', ...next });
  }
});
