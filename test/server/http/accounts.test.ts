import { createHash } from 'node:crypto';
import { expect, onTestFinished, test, vi } from 'vitest';
import { createAccountPool } from '../../../src/agents/accounts/account-pool.ts';
import { LINK } from '../../agents/accounts/sign-in-stand-in.ts';
import { useRedis } from '../../support/redis.ts';
import { serveChat, TOKEN } from './harness.ts';

const redis = useRedis();
const PAGE = '/oauth/authorize';
const pageKeyIn = (page: string) => /data-key="(.+?)"/.exec(page)?.[1] ?? '';

/** A browser that has logged in. */
async function openBrowser() {
  const db = await redis.database();
  const served = await serveChat(db);
  let cookie = '';
  let pageKey = '';
  async function visit(path: string, form?: Record<string, string>, headers: Record<string, string> = {}) {
    const response = await fetch(served.url + path, {
      redirect: 'manual',
      headers: { cookie, origin: served.url, ...headers },
      ...(form && { method: 'POST', body: new URLSearchParams({ page_key: pageKey, ...form }) }),
    });
    const { status } = response;
    return {
      status,
      headers: response.headers,
      text: await response.text(),
      next: response.headers.get('location') ?? '',
    };
  }
  const login = await visit('/login', { token: TOKEN });
  const setCookie = login.headers.get('set-cookie') ?? '';
  pageKey = pageKeyIn(login.text);
  cookie = setCookie.split(';')[0];
  const stored = () => served.accounts.accountList.report().then(() => served.accounts.accountList.current().slice(1));
  return { ...served, db, visit, cookie, pageKey, setCookie, stored };
}

test('/oauth/status gives state, reset time and use, and no secret', async () => {
  const { call, db } = await openBrowser();
  const [pool, main] = [createAccountPool(db), { name: 'main', apiKey: 'hush-main' }];
  await pool.noteUse(main);
  await pool.takeOut(main, { status: 'rate-limited', resetsAt: Date.UTC(2099, 0, 2), reason: 'Used up.' });
  expect((await call('/oauth/status')).body).toEqual({
    accounts: [
      {
        ...{ name: 'main', status: 'rate-limited', resetsAt: '2099-01-02T00:00:00.000Z' },
        ...{ reason: 'Used up.', kind: 'API key', use: { runs: 1, lastUsedAt: expect.any(String), usdIn24Hours: 0 } },
      },
    ],
  });
});

test('a stranger gets 401 and a form, which exchanges only the API token for a cookie', async () => {
  const { visit, setCookie, stored } = await openBrowser();
  const stranger = { cookie: '' };
  expect(await visit(PAGE, undefined, stranger)).toMatchObject({
    status: 401,
    text: expect.stringContaining('"/login"'),
  });
  expect((await visit('/oauth/status', undefined, stranger)).status).toBe(401);
  expect((await visit(`${PAGE}/key`, { name: 'a', kind: 'api_key', secret: 'k' }, stranger)).status).toBe(401);
  for (const form of [{ token: 'wrong' }, {}] as Record<string, string>[]) {
    const refused = await visit('/login', form, stranger);
    expect([refused.status, refused.headers.get('set-cookie')]).toEqual([401, null]);
  }
  expect(await stored()).toEqual([]);
  expect(setCookie).toMatch(/; HttpOnly; SameSite=Strict$/);
  expect(setCookie).not.toContain(TOKEN);
  const overTls = await visit('/login', { token: TOKEN }, { origin: 'https://bot.example.com' });
  expect(overTls.headers.get('set-cookie')).toContain('Secure');
});

test('the cookie opens the API too, until it expires, is altered or the token changes', async () => {
  const { visit, cookie, db } = await openBrowser();
  expect((await visit('/api/stories')).status).toBe(200);
  expect((await visit('/api/stories', undefined, { cookie: cookie.replace('=1', '=2') })).status).toBe(401);
  const other = await serveChat(db, undefined, { apiToken: 'another' });
  expect((await other.call('/api/stories', undefined, { cookie })).status).toBe(401);
  expect((await visit('/logout', {})).headers.get('set-cookie')).toMatch(/^[^=]+=;.*1970/);
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 7 * 24 * 3600_000 });
  onTestFinished(() => void vi.useRealTimers());
  expect((await visit('/api/stories')).status).toBe(401);
});

test('the cookie changes nothing from a foreign origin', async () => {
  const { visit, stored, call, cookie, ran } = await openBrowser();
  const form = { name: 'a', kind: 'api_key', secret: 'k' };
  const foreign: Record<string, string>[] = [
    ...['http://127.0.0.1:1', 'https://elsewhere.invalid', 'null', ''].map((origin) => ({ origin })),
    { 'sec-fetch-site': 'same-site' },
  ];
  for (const headers of foreign) {
    expect((await visit(`${PAGE}/key`, form, headers)).status).toBe(403);
    expect((await call('/api/command', { text: 'stop 1' }, { authorization: '', cookie, ...headers })).status).toBe(
      403,
    );
  }
  expect([await stored(), ran()]).toEqual([[], []]);
  const behindProxy = { origin: 'https://bot.example.com', 'sec-fetch-site': 'same-origin' };
  expect((await visit(`${PAGE}/key`, form, behindProxy)).status).toBe(303);
});

test('the cookie changes nothing without its own page key, which it cannot get', async () => {
  const { visit, stored, call, cookie, pageKey, ran, url } = await openBrowser();
  const send = async (path: string, key: string) => {
    const headers = { authorization: '', cookie, origin: url, ...(key && { 'gangline-page-key': key }) };
    return (await call(path, { text: 'stop 1' }, headers)).status;
  };
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 1000 });
  onTestFinished(() => void vi.useRealTimers());
  const ofAnotherLogin = pageKeyIn((await visit('/login', { token: TOKEN })).text);
  for (const key of ['', cookie.split('.')[1], ofAnotherLogin]) {
    expect(await send('/api/command', key)).toBe(401);
    expect((await visit(`${PAGE}/key`, { name: 'a', kind: 'api_key', secret: 'k', page_key: key })).status).toBe(401);
  }
  for (const answer of [visit(PAGE), visit('/login'), visit('/login', {}), visit('/login', { code: 'used' })]) {
    const { text, headers } = await answer;
    expect(text + [...headers].join()).not.toContain(pageKey);
  }
  for (const path of ['/mcp', '/MCP/', '/api/board-link']) expect(await send(path, pageKey), path).toBe(401);
  expect([await stored(), ran()]).toEqual([[], []]);
  vi.useRealTimers();
  expect(await send('/api/command', pageKey)).toBe(200);
});

test('a pasted key joins the pool, is never shown, and can be removed', async () => {
  const { visit, stored } = await openBrowser();
  const extras = { api_key_helper: 'id', base_url: 'http://127.0.0.1:1', config_dir: '/' };
  const { next } = await visit(`${PAGE}/key`, { name: 'glm', kind: 'zai', secret: ' hush-glm\n', ...extras });
  expect(await stored()).toEqual([{ name: 'glm', authToken: 'hush-glm', provider: 'zai' }]);
  const { text } = await visit(next);
  expect(text).toContain('glm is saved.');
  expect(text).toContain('auth token for zai');
  expect(text).not.toContain('hush');
  expect((await visit(`${PAGE}/remove`, { name: 'main' })).text).toContain('is in bot.toml');
  await visit(`${PAGE}/remove`, { name: 'glm' });
  expect(await stored()).toEqual([]);
});

test('the page takes no reference, helper or bad name, and escapes what it repeats', async () => {
  const { visit, stored } = await openBrowser();
  for (const [change, reason] of [
    [{ secret: ' ENV:HOME' }, 'reference'],
    [{ secret: 'file:key' }, 'reference'],
    [{ secret: 'two words' }, 'no spaces'],
    [{ kind: 'api_key_helper' }, 'Choose a kind'],
    [{ name: '../a' }, 'needs a name'],
    [{ name: 'Main' }, 'is in bot.toml'],
  ] as const) {
    const answer = await visit(`${PAGE}/key`, { name: 'a', kind: 'api_key', secret: 'k', ...change });
    expect(answer).toMatchObject({ status: 400, text: expect.stringContaining(reason) });
  }
  expect(await stored()).toEqual([]);
  expect((await visit(`${PAGE}/remove`, { name: '<i>' })).text).toContain('&#60;i&#62;');
});

test('the page allows its own style and script, and nothing else', async () => {
  const { text, headers } = await (await openBrowser()).visit(PAGE);
  const hash = createHash('sha256')
    .update(/<style>(.*)<\/style>/s.exec(text)?.[1] ?? '')
    .digest('base64');
  expect(headers.get('content-security-policy')).toContain(`default-src 'none'; style-src 'sha256-${hash}';`);
  expect(text).not.toMatch(/<script |https?:/);
});

test("the CLI's sign-in is relayed, and survives a reload and a slip in pasting", async () => {
  const { visit, stored } = await openBrowser();
  const { next: step } = await visit(`${PAGE}/sign-in`, { name: 'work' });
  expect((await visit(step)).text).toContain(`href="${LINK.replace('&', '&#38;')}"`);
  expect(await visit(step, { code: 'go od' })).toMatchObject({
    status: 400,
    text: expect.stringContaining('name="code"'),
  });
  expect((await visit((await visit(step, { code: 'good#1' })).next)).text).toContain('work is saved.');
  expect(await stored()).toEqual([{ name: 'work', configDir: expect.any(String) }]);

  const { next: second } = await visit(`${PAGE}/sign-in`, { name: 'other' });
  await visit(`${second}/cancel`, {});
  expect(await visit(second, { code: 'good' })).toMatchObject({
    status: 400,
    text: expect.stringContaining('is over'),
  });
});

test('/api/costs.csv gives every run, or those of a period', async () => {
  const { visit, ledger } = await openBrowser();
  const usage = { model: 'm', usd: 1, estimated: false, tokens: { input: 1, output: 1, cacheRead: 0, cacheWrite: 0 } };
  const run = {
    storyId: 1,
    stage: 'qa',
    agent: 'a',
    account: 'main',
    billing: 'billed',
    day: '2027-01-01',
    usage,
  } as const;
  await Promise.all(Array.from({ length: 600 }, (_, n) => ledger.record({ ...run, runId: `old${n}`, at: n })));
  await ledger.record({ ...run, runId: 'new', at: Date.now() });
  const all = await visit('/api/costs.csv');
  expect(all.headers.get('content-type')).toBe('text/csv; charset=utf-8');
  expect(new Set(all.text.trim().split('\r\n')).size).toBe(602);
  expect((await visit('/api/costs.csv?period=7d')).text).toMatch(/^time,.*\r\n.*"new"\r\n$/);
  expect((await visit('/api/costs.csv?period=soon')).status).toBe(400);
});
