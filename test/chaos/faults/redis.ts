import { sleep, until } from '../waiting.ts';
import { AIM_MS, type Fault } from './fault.ts';

export const killRedis: Fault = async ({ world, random, strike }) => {
  strike();
  await world.redis.end('SIGKILL');
  await sleep(random.between(0, 1000));
  await world.redis.start();
};

/** Cuts some connections just as they carry a command, which Redis then runs without its answer getting back. */
export const cutConnections: Fault = async ({ world, random, strike }) => {
  const { connections } = world.redis.proxy;
  await until(() => connections().length > 0, AIM_MS);
  const chosen = random.shuffle(connections()).slice(0, random.between(3, 20));
  for (const socket of chosen) socket.once('data', () => setImmediate(() => socket.destroy()));
  strike();
  await sleep(500);
  for (const socket of chosen) socket.destroy();
};
