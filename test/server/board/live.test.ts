import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { commits } from '../../support/coder.ts';
import { pauseAt, prepareBot } from '../../support/service.ts';
import { button, cardIn, expectAccessible, logIn, openBrowser } from './browser.ts';

test('a story moves live to done, a stuck one is freed, and chat answers and asks', async (context) => {
  const [newPage, bot] = [await openBrowser(context), await prepareBot({ gate: 'echo "7 checks passed"' })];
  const outside = join(bot.notes, 'outside');
  const write = { tool: 'Write', input: { file_path: outside, content: 'hi' } };
  bot.addStory({ id: 1, name: 'Greet', plan: `${pauseAt(bot.notes, 'coding')}; ${commits('hello.txt', 'Hello')}` });
  bot.addStory({ id: 2, name: 'Keep notes', stage: 'current', frontMatter: 'blocked: Ask legal first', plan: write });
  const afterWrite = [{ tool: 'Bash', input: { command: commits('notes.txt', 'Noted') } }];
  bot.coder.hooks.afterTool = (story) => (story === 2 && afterWrite.shift()) || { text: 'Finished.' };
  const [page] = await Promise.all([newPage(), bot.start()]);
  await logIn(page, bot.url());
  const chat = page.getByRole('complementary', { name: 'Chat' });

  // A card follows its story without a reload, and so does the story's page.
  await button(page, 'Start #1').click();
  await cardIn(page, 'Current', 'Greet').getByText('coder-1 is coding').waitFor();
  await cardIn(page, 'Current', 'Keep notes').getByText('Ask legal first').waitFor();
  await expectAccessible(page);
  await page.getByRole('link', { name: 'Greet' }).click();
  await page.getByText('The body of story 1.').waitFor();
  await page.getByRole('link', { name: 'Agent output' }).click();
  await page.getByRole('log').getByText('touch').waitFor();
  expect(await page.getByRole('log').innerText()).not.toContain('Finished.');
  bot.note('coding-go');
  await page.getByRole('log').getByText('Finished.').waitFor();
  await page.getByRole('navigation', { name: 'Pages' }).getByRole('link', { name: 'Board' }).click();
  const landed = cardIn(page, 'Done', 'Greet').filter({ hasText: 'Landed as' });
  expect(await landed.innerText()).toMatch(
    new RegExp(`${bot.repo.git('rev-parse', 'main').slice(0, 7)}.*\\$0\\.0\\d`, 's'),
  );

  // The freed story's coder asks for a permission, which waits in the chat pane.
  await button(page, 'Unblock #2').click();
  await button(page, 'Answer').click();
  await chat.getByText(outside).waitFor();
  await expectAccessible(page);
  expect(existsSync(outside)).toBe(false);
  await button(page, 'Allow').click();
  await cardIn(page, 'Done', 'Keep notes').waitFor();
  expect([existsSync(outside), bot.repo.onMain('notes.txt')]).toEqual([true, 'Noted']);

  // A command, then a conversation with the model, and both are still there after a reload.
  await chat.getByLabel('Message', { exact: true }).fill('show 2');
  await page.keyboard.press('Enter');
  await chat.getByText('The body of story 2.').waitFor();
  await chat.getByLabel('Message', { exact: true }).fill('what is left for today?');
  await button(page, 'Send').click();
  await chat.getByText('Nothing to do.', { exact: true }).waitFor();
  await page.reload();
  await chat.getByText('Nothing to do.', { exact: true }).waitFor();
  expect(await chat.innerText()).toMatch(/show 2.*The body of story 2.*what is left for today\?.*Nothing to do/s);
  await button(page, 'Close the chat').click();

  await page.getByRole('link', { name: 'Greet' }).click();
  await page.getByRole('region', { name: 'History' }).getByText('merge → done').waitFor();
  expect(await page.getByRole('region', { name: 'Cost' }).innerText()).toMatch(/coder-1\s+\$0\.0\d/);
  await page.getByRole('link', { name: 'Gates' }).click();
  await page.getByRole('log').getByText('7 checks passed').waitFor();
  await page.getByRole('link', { name: 'Diff' }).click();
  await page.getByText('+Hello').waitFor();
  await expectAccessible(page);

  await page.getByRole('link', { name: 'Spend' }).click();
  await page.getByRole('region', { name: 'By story' }).getByRole('link', { name: '#1 Greet' }).waitFor();
  await expect.poll(() => page.locator('canvas').count()).toBe(3);
  await expectAccessible(page);

  await bot.say('timer every weekday 09:00 status');
  await page.getByRole('link', { name: 'Service' }).click();
  await button(page, 'Cancel timer t1').waitFor();
  expect(await page.getByRole('main').innerText()).toMatch(/main.*Active.*in \d+[dhms].*Idle.*Slack\s+Connected/s);
  await expectAccessible(page);
  await button(page, 'Cancel timer t1').click();
  await page.getByText('No timers').waitFor();
}, 240_000);
