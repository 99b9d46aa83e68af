import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { onTestFinished } from 'vitest';

/** Stands between Gangline and Redis, on loopback. */
export async function startRedisProxy(socketPath: string) {
  const clients = new Set<Socket>();
  let trap: { words: string[]; spring(): Promise<unknown> } | undefined;

  const server = createServer({ noDelay: true }, (client) => {
    const redis = connect(socketPath);
    let sprung: typeof trap;
    clients.add(client);
    client.on('data', (chunk) => {
      if (sprung) return;
      redis.write(chunk);
      if (!trap?.words.every((word) => chunk.includes(word))) return;
      [sprung, trap] = [trap, undefined];
      // Redis closes its side only when it has carried out all that came before.
      redis.end();
    });
    redis.on('data', (chunk) => sprung || client.write(chunk));
    redis.on('close', async () => {
      await sprung?.spring();
      client.destroy();
    });
    client.on('close', () => {
      clients.delete(client);
      redis.destroy();
    });
    for (const socket of [client, redis]) socket.on('error', () => {});
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.close();
    for (const client of clients) client.destroy();
  });

  return {
    port: (server.address() as AddressInfo).port,
    connections: () => [...clients],
    /** Lets through the next write with all these words, withholds Redis's answer, and runs `act`. False if none came in time. */
    afterWrite: (words: string[], act: () => Promise<unknown>, withinMs: number) =>
      new Promise<boolean>((resolve) => {
        const own = { words, spring: () => act().then(() => resolve(true)) };
        trap = own;
        setTimeout(() => {
          if (trap !== own) return;
          trap = undefined;
          resolve(false);
        }, withinMs).unref();
      }),
  };
}
