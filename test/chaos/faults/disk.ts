import { fillDisk } from '../disk.ts';
import { sleep } from '../waiting.ts';
import { answersAgain, type Fault, type Scene } from './fault.ts';

async function fill({ random, strike, causeGone }: Scene, disk: string, detail?: string) {
  const free = await fillDisk(disk);
  strike(detail);
  await sleep(random.between(1500, 3000));
  await free();
  causeGone();
}

export const fillServeDisk: Fault = async (scene) => {
  await fill(scene, scene.world.serve.disk);
  await answersAgain(scene);
};

export const fillRepositoryDisk: Fault = async (scene) => {
  await fill(scene, scene.world.repositoryDisk);
  await answersAgain(scene);
};

export const fillWorkerDisk: Fault = (scene) => {
  const { disk, name } = scene.random.pick(scene.world.workers);
  return fill(scene, disk, name);
};

/** A Redis that syncs every write exits when it cannot. Any other stays up, and refuses writes. */
export const fillRedisDisk: Fault = async (scene) => {
  const { redis } = scene.world;
  await fill(scene, redis.disk);
  if (redis.syncsEveryWrite) {
    await redis.end('SIGKILL');
    redis.crashes.length = 0;
    await redis.start();
  }
  await answersAgain(scene);
};
