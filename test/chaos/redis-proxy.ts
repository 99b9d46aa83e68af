import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { onTestFinished } from 'vitest';

interface Trap {
  words: string[];
  spring(): Promise<unknown>;
}

/** Stands between Gangline and Redis, on loopback. */
export async function startRedisProxy(socketPath: string) {
  const clients = new Set<Socket>();
  const traps = new Set<Trap>();

  const server = createServer({ noDelay: true }, (client) => {
    const redis = connect(socketPath);
    let sprung: Trap | undefined;
    clients.add(client);
    client.on('data', (chunk) => {
      if (sprung) return;
      redis.write(chunk);
      sprung = [...traps].find(({ words }) => words.every((word) => chunk.includes(word)));
      if (!sprung) return;
      traps.delete(sprung);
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
        const trap = { words, spring: () => act().then(() => resolve(true)) };
        traps.add(trap);
        setTimeout(() => traps.delete(trap) && resolve(false), withinMs).unref();
      }),
  };
}
