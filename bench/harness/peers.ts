import { execFileSync } from 'node:child_process';
import { copyFileSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { buildSync } from 'esbuild';
import type { Scope } from '../frame/scope.ts';
import { startRedis } from './redis.ts';
import { type Server, startServer } from './server.ts';
import { BOT_TOKEN, SIGNING_SECRET, type Slack } from './slack.ts';

const PACKAGE = fileURLToPath(new URL('../peers', import.meta.url));

export type Peers = Record<'bolt' | 'chatSdk' | 'bundledChatSdk', () => Promise<Server>>;

function install(): void {
  const [lock, stamp] = [join(PACKAGE, 'package-lock.json'), join(PACKAGE, 'node_modules/.installed-lock.json')];
  if (existsSync(stamp) && readFileSync(stamp).equals(readFileSync(lock))) return;
  console.error('  installing the peers (once)');
  execFileSync('npm', ['ci'], { cwd: PACKAGE, stdio: ['ignore', 'ignore', 'inherit'] });
  copyFileSync(lock, stamp);
}

/** As fast as Redis gets: on a Unix socket, and writing nothing to disk. Gives the socket's path. */
async function startVolatileRedis(scope: Scope): Promise<string> {
  const socket = join(await scope.folder(), 'redis.sock');
  await startRedis(scope, { port: 0, unixsocket: socket, save: '' });
  return socket;
}

/** Each function starts one. They are compiled first, so that no loader counts against them. */
export async function preparePeers(scope: Scope, slack: Slack): Promise<Peers> {
  install();
  const entryPoints = ['bolt.ts', 'chat-sdk.ts'];
  buildSync({ absWorkingDir: PACKAGE, entryPoints, outdir: 'dist', format: 'esm', platform: 'node' });
  buildSync({
    ...{
      absWorkingDir: PACKAGE,
      entryPoints: { bundled: 'chat-sdk.ts' },
      outdir: 'dist',
      format: 'esm',
      platform: 'node',
    },
    ...{ bundle: true, minifyWhitespace: true, logLevel: 'error' },
    banner: { js: "import { createRequire as from } from 'node:module'; const require = from(import.meta.url);" },
  });
  const env = {
    NODE_ENV: 'production',
    SLACK_BOT_TOKEN: BOT_TOKEN,
    SLACK_SIGNING_SECRET: SIGNING_SECRET,
    SLACK_API_URL: slack.apiUrl,
    REDIS_SOCKET: await startVolatileRedis(scope),
  };
  const starter = (file: string) => () => startServer(scope, { args: [file], cwd: PACKAGE, env });
  return {
    bolt: starter('dist/bolt.js'),
    chatSdk: starter('dist/chat-sdk.js'),
    bundledChatSdk: starter('dist/bundled.js'),
  };
}
