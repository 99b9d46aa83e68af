import { expect, test } from 'vitest';
import { API_TOKEN, prepareBot } from '../support/service.ts';
import { connect } from './client.ts';

test('serve answers at /mcp, from its own log and from files that were saved a moment ago', async () => {
  const bot = await prepareBot();
  await bot.start('--no-worker');
  const mcp = await connect({ url: `${bot.url()}/mcp`, token: API_TOKEN });
  expect(await mcp.json('validate_stories')).toEqual({ valid: true, problems: [] });

  bot.repo.write(bot.storyPath(9, 'backlog'), '---\nname: Torn\nqa: nobody\n---\n');

  expect((await mcp.json('validate_stories')).problems).toEqual([expect.stringContaining('9_story_sample.md')]);
  expect(await mcp.text('get_server_logs', { filter: 'serving' })).toContain(bot.url());
});
