import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { delimiter, join } from 'node:path';
import { chromium, type Page } from 'playwright-core';
import { expect, onTestFinished, type TestContext } from 'vitest';
import { scratchFolder } from '../../support/repository.ts';
import { API_TOKEN, type Bot } from '../../support/service.ts';

const NAMES = ['chromium', 'chromium-browser', 'google-chrome'];
const AXE = readFileSync(createRequire(import.meta.url).resolve('axe-core/axe.min.js'), 'utf8');

/** .ci/run sets the variable where a browser must be there, so that a skip cannot hide a failure. */
function needChromium({ skip, task }: TestContext) {
  const folders = (process.env.PATH ?? '').split(delimiter);
  const found = NAMES.flatMap((name) => folders.map((folder) => join(folder, name))).find(existsSync);
  if (found) return found;
  const missing = `No ${NAMES.join(', ')} on PATH. On Debian: apt-get install chromium`;
  if (process.env.GANGLINE_TEST_BROWSER) throw new Error(missing);
  process.stderr.write(`Skipping a browser test (${task.name.slice(0, 40)}…). ${missing}\n`);
  return skip(missing);
}

/** A real Chromium. The test fails if a page throws, breaks its content security policy or asks another host. */
export async function openBrowser(context: TestContext) {
  const executablePath = needChromium(context);
  const browser = await chromium.launch({ executablePath, env: { PATH: process.env.PATH, HOME: scratchFolder() } });
  const faults: string[] = [];
  onTestFinished(async () => {
    await browser.close();
    expect(faults).toEqual([]);
  });
  return async function newPage() {
    const person = await browser.newContext({ viewport: { width: 1440, height: 900 }, reducedMotion: 'reduce' });
    person.setDefaultTimeout(60_000);
    person.on('weberror', (thrown) => faults.push(String(thrown.error())));
    person.on('console', (said) => /Content Security Policy/i.test(said.text()) && faults.push(said.text()));
    person.on('request', (request) => !request.url().startsWith('http://127.0.0.1:') && faults.push(request.url()));
    return person.newPage();
  };
}

export async function logIn(page: Page, url: string) {
  await page.goto(url, { waitUntil: 'commit' });
  await page.getByLabel('API token').fill(API_TOKEN);
  await button(page, 'Log in').click();
  await page.getByText('Live', { exact: true }).waitFor();
}

export const button = (page: Page, name: string) => page.getByRole('button', { name, exact: true });

export const cardIn = (page: Page, column: string, name: string) =>
  page.getByRole('region', { name: column }).getByRole('listitem').filter({ hasText: name });

/** Scans what the page shows now, in both themes. */
export async function expectAccessible(page: Page) {
  if (!(await page.evaluate("'axe' in window"))) await page.evaluate(AXE);
  for (const colorScheme of ['dark', 'light'] as const) {
    await page.emulateMedia({ colorScheme });
    await page.evaluate('new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))');
    const violations = await page.evaluate(`axe.run({ resultTypes: ['violations'] }).then(({ violations }) =>
      violations.flatMap(({ id, nodes }) => nodes.map(({ html, failureSummary }) => [id, html, failureSummary])))`);
    expect(violations, `${page.url()} in the ${colorScheme} theme`).toEqual([]);
  }
}

/** The network between browser and service. It can be cut, and finds the service again after a restart. */
export async function startNetwork(bot: Pick<Bot, 'url'>) {
  const sockets = new Set<Socket>();
  let isCut = false;
  let delivered = '';
  const server = createServer((browser) => {
    if (isCut) return void browser.destroy();
    const service = connect(Number(new URL(bot.url()).port), '127.0.0.1');
    service.on('data', (chunk) => {
      delivered += chunk;
    });
    for (const [from, to] of [
      [browser, service],
      [service, browser],
    ]) {
      sockets.add(from);
      from
        .on('error', () => to.destroy())
        .on('close', () => sockets.delete(from))
        .pipe(to);
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  function cut() {
    isCut = true;
    for (const socket of sockets) socket.destroy();
    delivered = '';
  }
  onTestFinished(() => {
    cut();
    server.close();
  });
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    cut,
    restore: () => {
      isCut = false;
    },
    /** All that the service has sent since the last cut. */
    delivered: () => delivered,
  };
}
