import { sleep, until } from '../waiting.ts';
import { AIM_MS, answersAgain, type Fault } from './fault.ts';

export const killRedis: Fault = async (scene) => {
  const { redis } = scene.world;
  scene.strike();
  await redis.end('SIGKILL');
  await sleep(scene.random.between(0, 1000));
  scene.causeGone();
  await redis.start();
  await answersAgain(scene);
};

/** Cuts some connections just as they carry a command, which Redis then runs without its answer getting back. */
export const cutConnections: Fault = async (scene) => {
  const { world, random } = scene;
  const { connections } = world.redis.proxy;
  if (!(await until(() => connections().length > 0, AIM_MS))) return;
  const chosen = random.shuffle(connections()).slice(0, random.between(3, 20));
  for (const socket of chosen) socket.once('data', () => setImmediate(() => socket.destroy()));
  scene.strike();
  await sleep(500);
  for (const socket of chosen) socket.destroy();
  scene.causeGone();
  await answersAgain(scene);
};

/** The writes that matter most, each as its command and a part of its key. */
const WRITES = [
  ...[':inbox:', ':outbox:', ':stories', ':claims'].map((key) => ['eval', key]),
  ['xadd', ':reports'],
  ['del', ':whatsapp:'],
];

/** Aims the same at one write. The client sends it again when it has reconnected, so it runs twice. */
export const repeatWrite: Fault = ({ world, random, strike }) => {
  const [command, target] = random.pick(WRITES);
  return world.redis.proxy.afterWrite([`\r\n${command}`, target], async () => strike(`${command} ${target}`), AIM_MS);
};
