import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { stringify } from 'smol-toml';
import { expect, onTestFinished, test } from 'vitest';
import { prepareBot, processesIn, startBot } from '../support/service.ts';

test('a port that is in use stops the start before a story file is read, and leaves nothing running', async () => {
  const other = createServer().listen(0, '127.0.0.1');
  await once(other, 'listening');
  onTestFinished(() => void other.close());
  const { port } = other.address() as AddressInfo;
  const bot = await prepareBot({ stories: [{ id: 1 }], bot: { server: { port } } });

  await expect(bot.start()).rejects.toThrow(`Port ${port} on 127.0.0.1 is in use`);

  expect(bot.log()).not.toContain('Sample 1');
  expect(processesIn(bot.scratch)).toEqual([]);
});

test('a fault in either settings file is told in chat and status, and a corrected bot.toml takes effect', async () => {
  const bot = await startBot();
  const status = async () => (await bot.say('status')).text;

  for (const file of ['project.toml', 'bot.toml']) {
    bot.repo.write(`.gangline/${file}`, 'not toml');
    await bot.announces(file);
    expect(await status()).toContain(file);
  }

  const { slack: _removed, server, ...rest } = bot.botConfig;
  bot.repo.write('.gangline/bot.toml', stringify({ ...rest, server: { ...server, port: 1 } }));

  await expect.poll(bot.log).toContain('change only at a restart');
  await expect.poll(async () => (await bot.say('status')).data.transports).toEqual([{ name: 'web', up: true }]);
  expect(await status()).not.toContain('bot.toml');
  expect(await status()).toContain('project.toml');
});
