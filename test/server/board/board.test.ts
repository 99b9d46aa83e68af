import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import type { Page } from 'playwright-core';
import { expect, onTestFinished, test } from 'vitest';
import { API_TOKEN, type Bot, gangline, prepareBot } from '../../support/service.ts';
import { button, cardIn, expectAccessible, logIn, openBrowser, startNetwork } from './browser.ts';

const HOSTILE_NAME = '<img src=x onerror=window.hit=1></h3>';
const HOSTILE_BODY = `<script>window.hit = 1</script>

[click](javascript:window.hit=1) ![pixel](/pixel.png) <iframe src="/"></iframe>

The token is ${API_TOKEN}.`;

async function signsInOnce(bot: Bot, url: string, page: Page, stranger: Page) {
  expect((await stranger.goto(url))?.status()).toBe(401);
  await expectAccessible(stranger);
  for (const path of ['/api/events', '/board/assets/board.js', '/board/chat', '/board/stories/1'])
    expect((await stranger.request.get(url + path)).status(), path).toBe(401);
  for (const path of ['/api/board-link', '/board/actions', '/board/chat'])
    expect((await stranger.request.post(url + path)).status(), path).toBe(401);

  const printed = await gangline(['board'], { cwd: bot.repo.dir, env: bot.env });
  const link = printed.stdout.trim().replace(bot.url(), url);
  await page.goto(link, { waitUntil: 'commit' });
  await page.getByRole('heading', { name: 'Write your first story' }).waitFor();
  expect(page.url()).toBe(`${url}/`);
  expect(await page.context().cookies()).toMatchObject([{ httpOnly: true, sameSite: 'Strict' }]);

  await stranger.goto(link, { waitUntil: 'commit' });
  await stranger.getByText('That link was used already').waitFor();
  expect(await stranger.context().cookies()).toEqual([]);
  // With the cookie but not its page key, a browser changes nothing and is sent to log in.
  await stranger.context().addCookies(await page.context().cookies());
  for (const path of ['/api/board-link', '/board/actions', '/board/chat'])
    expect((await stranger.request.post(url + path, { headers: { origin: url } })).status(), path).toBe(401);
  await logIn(stranger, url);
  await stranger.goto(`${url}/oauth/authorize`);
  await stranger.getByLabel('Account name').last().fill('spare');
  await stranger.getByLabel('Key or token').fill('made-up-key');
  await button(stranger, 'Add the account').click();
  await stranger.getByText('spare is saved.').waitFor();
  expect(bot.log()).toContain('gangline board');
  expect(bot.log()).not.toContain('/login');
}

async function createsAndEdits(bot: Bot, page: Page) {
  const path = '.gangline/work/1_backlog/1_story_bug_reports_need_a_form.md';
  await button(page, 'New story').click();
  await page.getByLabel('Title').fill('Bug reports need a form');
  await page.getByLabel('Description').fill('First words.');
  await expectAccessible(page);
  await button(page, 'Add to the backlog').click();
  await page.getByRole('link', { name: 'Bug reports need a form' }).click();
  await expect.poll(() => bot.repo.read(path)).toContain('First words.');

  await button(page, 'Edit').click();
  const editor = page.getByLabel('The story’s file');
  await editor.fill('---\nname: Report form\n---\n\nMy words.');
  bot.repo.write(path, '---\nname: Theirs\n---\n\nTheir words.\n');
  await page.goBack();
  await editor.waitFor({ state: 'detached' });
  await page.goForward();
  await button(page, 'Save').click();
  await page.getByRole('dialog').getByText('Their words.').waitFor();
  expect([bot.repo.read(path), await editor.inputValue()].join()).toMatch(/Their words.*My words/s);
  await button(page, 'Replace it with mine').click();
  await page.getByRole('heading', { name: '#1 Report form' }).waitFor();
  await page.getByRole('paragraph').getByText('My words.').waitFor();
  expect(bot.repo.read(path)).toBe('---\nname: Report form\n---\n\nMy words.\n');
  await page.goBack();
}

async function movesCards(bot: Bot, page: Page) {
  await cardIn(page, 'Backlog', 'Report form').dragTo(page.getByRole('region', { name: 'Current' }));
  await cardIn(page, 'Current', 'Report form').getByRole('link').press('Shift+ArrowLeft');
  await cardIn(page, 'Backlog', 'Report form').waitFor();

  // The focus has followed the card, and closing a story is asked about first.
  await page.keyboard.press('m');
  // The list follows the story while it is open.
  for (const [stage, offered] of [
    ['current', /^Backlog/],
    ['backlog', /^Current/],
  ] as const) {
    await bot.say(`move 1 ${stage}`);
    await page.getByRole('dialog').getByRole('button', { name: offered }).waitFor();
  }
  await page.getByRole('button', { name: /^Done/ }).press('Enter');
  await page.getByRole('dialog', { name: 'Close #1 without a merge?' }).waitFor();
  expect((await bot.story(1)).stage).toBe('backlog');
  await button(page, 'Close the story').press('Enter');
  await cardIn(page, 'Done', 'Closed without merge').waitFor();

  const audit = () => readFileSync(join(bot.dataDir(), 'audit.log'), 'utf8').split('\n');
  const fromBoard = () => audit().filter((entry) => entry.includes('"from":"web board"'));
  await expect
    .poll(() => fromBoard().map((entry) => JSON.parse(entry).action.split(' ')[0]))
    .toEqual(['create', 'edit', 'edit', 'start', 'move', 'move']);
}

async function showsHostileTextAsText(bot: Bot, page: Page) {
  const planted = () => page.locator('main, aside').locator('img, script, iframe, a:not([href^="#/"])').count();
  bot.repo.write(bot.storyPath(2, 'backlog'), `---\nname: "${HOSTILE_NAME}"\n---\n${HOSTILE_BODY}\n`);
  await cardIn(page, 'Backlog', HOSTILE_NAME).waitFor();
  expect(await planted()).toBe(0);
  await page.getByRole('link', { name: HOSTILE_NAME }).click();
  await page.getByText('<script>window.hit = 1</script>').waitFor();
  await page.getByRole('button', { name: 'Chat' }).click();
  await page.getByLabel('Message', { exact: true }).fill('show 2');
  await page.keyboard.press('Enter');
  await page.getByRole('log').getByText('<iframe src="/">').waitFor();

  expect([await planted(), await page.evaluate('window.hit')]).toEqual([0, undefined]);
  expect(await page.getByRole('main').innerText()).toMatch(/click \(javascript:.*The token is \[redacted\]/s);
  // Saving the masked text would destroy what it masks.
  await button(page, 'Edit').click();
  await page.getByText('holds what looks like a secret').waitFor();
  await button(page, 'Close the chat').click();
  await page.goBack();
}

/** Another port of the same host is the same site, so the browser does send the cookie: without one it would get 401. */
async function refusesForeignOrigin(bot: Bot, url: string, page: Page) {
  const foreign = createServer((_request, response) =>
    response.setHeader('content-type', 'text/html').end('Elsewhere'),
  );
  await once(foreign.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void foreign.close());
  const other = await page.context().newPage();
  await other.goto(`http://127.0.0.1:${(foreign.address() as AddressInfo).port}`);
  const body = JSON.stringify({ id: 'from-elsewhere', text: 'delete 2' });
  const posts = ['/board/actions', '/board/chat', '/api/command', '/api/board-link'].map(
    (path) => [path, { method: 'POST', body }] as const,
  );
  for (const [path, init] of [...posts, ['/api/events', {}] as const]) {
    const request = { ...init, mode: 'no-cors', credentials: 'include' };

    await other.evaluate(`fetch('${url}${path}', ${JSON.stringify(request)}).then(() => {}, () => {})`);
  }
  await other.close();
  expect(await bot.story(2)).toMatchObject({ stage: 'backlog' });
}

/** What a script is sent until it has caught up. */
async function readEvents(bot: Bot, headers: Record<string, string> = {}) {
  const { body } = await fetch(`${bot.url()}/api/events`, {
    headers: { authorization: `Bearer ${API_TOKEN}`, ...headers },
  });
  let text = '';
  for await (const chunk of body?.pipeThrough(new TextDecoderStream()) ?? []) {
    text += chunk;
    if (/event: ping\n.*\n\n/.test(text)) break;
  }
  return [...text.matchAll(/id: (.*)\nevent: (.*)\ndata: (.*)\n\n/g)].map(([, id, name, data]) => ({
    id,
    name,
    data: JSON.parse(data),
  }));
}

test('one signs in, writes, edits and moves stories, and neither text nor network nor neighbour does harm', async (context) => {
  const [newPage, bot] = [await openBrowser(context), await prepareBot()];
  const [page, stranger, network] = await Promise.all([
    newPage(),
    newPage(),
    startNetwork(bot),
    bot.start('--no-worker'),
  ]);
  await signsInOnce(bot, network.url, page, stranger);
  await createsAndEdits(bot, page);
  await movesCards(bot, page);
  await showsHostileTextAsText(bot, page);
  expect(network.delivered()).not.toContain(API_TOKEN);
  await refusesForeignOrigin(bot, network.url, page);
  expect(network.delivered().match(/HTTP\/1.1 403/g)).toHaveLength(5);

  // After a break, the missed events are sent, and not the whole board.
  network.cut();
  await page.getByText('Reconnecting').waitFor();
  const [snapshot] = await readEvents(bot);
  await bot.say('new Written meanwhile');
  await bot.say('delete 1 confirm');
  expect(snapshot).toMatchObject({ name: 'snapshot', data: { reason: 'start', stories: [{ id: 1 }, { id: 2 }] } });
  const missed = await readEvents(bot, { 'Last-Event-ID': snapshot.id });
  expect(missed.filter(({ name }) => name === 'history').map(({ data }) => data.type)).toEqual(['created', 'deleted']);
  network.restore();
  await cardIn(page, 'Backlog', 'Written meanwhile').waitFor();
  await cardIn(page, 'Done', 'Report form').waitFor({ state: 'detached' });
  expect(network.delivered()).toContain('Added to backlog.');
  expect(network.delivered()).not.toContain('event: snapshot');

  // After a restart the login holds, and the board starts over.
  expect(await bot.stop()).toBe(0);
  bot.addStory({ id: 9, name: 'Written while down' });
  await bot.start('--no-worker');
  await cardIn(page, 'Backlog', 'Written while down').waitFor();
  expect(network.delivered()).toContain('"reason":"restart"');

  await page.setViewportSize({ width: 360, height: 740 });
  await expectAccessible(page);
  expect(await page.getByRole('main').evaluate((main) => main.scrollWidth - main.clientWidth)).toBe(0);
  await page.getByRole('link', { name: 'Service' }).click();
  await button(page, 'Log out').click();
  await page.getByRole('heading', { name: 'Log in' }).waitFor();
}, 240_000);
