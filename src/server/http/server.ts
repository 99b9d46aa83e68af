import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { settlesWithin } from '../../infra/async/waiting.ts';
import { codeOf, messageOf, UserError } from '../../infra/errors.ts';
import { type AppOptions, createApp } from './app.ts';

const CLOSE_GRACE_MS = 500;
/** Longer than the minute for which proxies keep an idle connection, or they would send into a closing one. */
const KEEP_ALIVE_MS = 65_000;
const LOOPBACK_FOR: Record<string, string> = { '0.0.0.0': '127.0.0.1', '::': '::1' };

export interface HttpServer {
  /** Where a program on this machine reaches it, with the port it really got. */
  url: string;
  close(): Promise<void>;
}

function listenError(error: unknown, host: string, port: number): UserError {
  const code = codeOf(error);
  if (code === 'EADDRINUSE')
    return new UserError(`Port ${port} on ${host} is in use. Stop what uses it, or change server.port in bot.toml.`);
  if (code === 'EACCES') return new UserError(`This user may not use port ${port}. Change server.port in bot.toml.`);
  return new UserError(`Cannot listen on ${host}:${port} (${messageOf(error)}). Check server.host in bot.toml.`);
}

export function localUrl({ address, port }: Pick<AddressInfo, 'address' | 'port'>): string {
  const host = LOOPBACK_FOR[address] ?? address;
  return `http://${host.includes(':') ? `[${host}]` : host}:${port}`;
}

export async function startHttpServer(options: AppOptions & { host: string; port: number }): Promise<HttpServer> {
  const { host, port, ...app } = options;
  const server = createServer({ keepAliveTimeout: KEEP_ALIVE_MS }, createApp(app));
  try {
    await once(server.listen(port, host), 'listening');
  } catch (error) {
    throw listenError(error, host, port);
  }
  return {
    url: localUrl(server.address() as AddressInfo),
    async close(): Promise<void> {
      const closed = new Promise((resolve) => server.close(resolve));
      if (!(await settlesWithin(closed, CLOSE_GRACE_MS))) server.closeAllConnections();
      await closed;
    },
  };
}
