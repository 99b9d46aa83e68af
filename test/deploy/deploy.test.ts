import { execFile, execFileSync, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { promisify } from 'node:util';
import { validate } from 'dockerfile-utils';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { loadBotConfig } from '../../config/bot.ts';
import { PLATFORMS } from '../../transports/index.ts';
import { buildCopy } from './build-copy.ts';

const dockerfile = readFileSync('Dockerfile', 'utf8');

test('the Dockerfile lints clean', () => {
  expect(validate(dockerfile)).toEqual([]);
  expect(validate(dockerfile.replace('WORKDIR', 'WORKDIRS'))).not.toEqual([]);
});

test('what .dockerignore lets in is enough to build a command that runs', () => {
  const help = execFileSync(process.execPath, [buildCopy(), '--help'], { encoding: 'utf8' });
  expect(help).toContain('worker');
});

test('compose.yaml and its bot.toml agree on Redis and the port', async () => {
  const { redis, serve, worker } = parse(readFileSync('compose.yaml', 'utf8'), { merge: true }).services;
  const password = redis.command[redis.command.indexOf('--requirepass') + 1];
  const env = {
    GANGLINE_REDIS_URL: worker.environment.GANGLINE_REDIS_URL.replace(password, 'made-up'),
    ANTHROPIC_API_KEY: 'made-up-key',
  };
  const { redisUrl, server } = await loadBotConfig({ root: '.', folder: 'deploy' }, PLATFORMS, env);
  expect([redisUrl, server.host]).toEqual(['redis://:made-up@redis:6379', '0.0.0.0']);
  expect(serve.ports).toEqual([expect.stringMatching(`:${server.port}$`)]);
  expect(dockerfile).toContain(`EXPOSE ${server.port}\n`);
});

test('the health check passes only while the server answers', async () => {
  const server = createServer((_request, response) => response.end()).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/healthz`;
  const check = () => promisify(execFile)(process.execPath, ['deploy/healthcheck.mjs', url]);
  await check().finally(() => server.close());
  await expect(check()).rejects.toThrow('does not answer');
});

test.skipIf(spawnSync('systemd-analyze', ['--version']).error)('systemd has nothing to say about the unit', () => {
  const { status, stderr } = spawnSync('systemd-analyze', ['verify', 'deploy/gangline.service'], { encoding: 'utf8' });
  expect([status, stderr.split('\n').filter((line) => line.includes('gangline'))]).toEqual([0, []]);
});
