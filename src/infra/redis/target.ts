import { isIP } from 'node:net';
import type { RedisOptions } from 'ioredis';
import { UserError } from '../errors.ts';

export type RedisTarget = { url: string } | { socket: string; password: string };

const BAD_URL =
  'redis_url must look like redis://:password@host:6379/0 (rediss:// for TLS), ' +
  'with any special characters in the password percent-encoded.';

export function addressOf(target: RedisTarget): RedisOptions {
  if ('socket' in target) return { path: target.socket, password: target.password };
  // The parser's own errors quote the URL, password included.
  try {
    return parseUrl(new URL(target.url));
  } catch {
    throw new UserError(BAD_URL);
  }
}

function parseUrl(url: URL): RedisOptions {
  if (!/^rediss?:$/.test(url.protocol) || !url.hostname || !/^(\/\d*)?$/.test(url.pathname) || url.hash) {
    throw new Error('Not a Redis URL');
  }
  const host = url.hostname.replace(/^\[|\]$/g, '');
  return {
    host,
    port: Number(url.port || 6379),
    db: Number(url.pathname.slice(1)),
    username: decodeURIComponent(url.username) || undefined,
    password: decodeURIComponent(url.password) || undefined,
    // Hosted servers route by the name in the TLS handshake, which may not be an IP address.
    tls: url.protocol === 'rediss:' ? { servername: isIP(host) ? undefined : host } : undefined,
  };
}

/** Why a first connection failed and what to do about it. Never holds the password. */
export function explainFailure(address: RedisOptions, cause: string): string {
  if (address.path) return `Cannot use the private Redis at ${address.path} (${cause}). Restart gangline serve.`;
  return `Cannot use the Redis at ${address.host}:${address.port} (${cause}). ${fixFor(cause)}`;
}

function fixFor(cause: string): string {
  if (/WRONGPASS|NOAUTH|NOPERM|invalid password/.test(cause)) {
    return 'Correct the user name and password in redis_url: redis://user:password@host:port.';
  }
  if (/DB index/.test(cause)) return 'Correct the database number at the end of redis_url.';
  if (/certificate/i.test(cause)) return 'Check the host in redis_url, or name its authority in NODE_EXTRA_CA_CERTS.';
  return 'Start it, correct redis_url (rediss:// for TLS), or remove redis_url to use a private Redis.';
}
