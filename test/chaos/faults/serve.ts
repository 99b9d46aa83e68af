import { existsSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fillDisk } from '../disk.ts';
import { PLATFORMS } from '../platforms.ts';
import { sleep, until } from '../waiting.ts';
import { AIM_MS, type Fault, type Scene } from './fault.ts';

function kill({ world, strike }: Scene, detail?: string) {
  strike(detail);
  return world.serve.end('SIGKILL');
}

async function restart({ world, recovered }: Scene) {
  await world.serve.start();
  recovered();
}

export const killServe: Fault = async (scene) => {
  await kill(scene);
  await restart(scene);
};

export const killAfterLanding: Fault = async (scene) => {
  const [armed, sprung] = ['armed', 'sprung'].map((name) => join(scene.world.serve.trap, name));
  writeFileSync(armed, '');
  await until(() => existsSync(sprung), AIM_MS);
  rmSync(armed, { force: true });
  if (!existsSync(sprung)) return;
  await kill(scene);
  rmSync(sprung);
  await restart(scene);
};

export const killAfterStoring: Fault = async (scene) => {
  const { world, team, random } = scene;
  const platform = random.pick(PLATFORMS);
  const { name } = team.begin('idea', platform);
  let isDead = false;
  world.redis.proxy.afterWrite([':inbox:seen:', name], async () => {
    await kill(scene, platform);
    isDead = true;
  });
  await until(() => isDead, AIM_MS);
  world.redis.proxy.disarm();
  if (isDead) await restart(scene);
};

export const killAfterSending: Fault = async (scene) => {
  const { front, name } = scene.world.platforms[scene.random.pick(PLATFORMS)];
  if (await front.spoil({ afterwards: () => kill(scene, name) }, AIM_MS)) await restart(scene);
};

export const freeze =
  (which: 'serve' | 'redis'): Fault =>
  async ({ world, random, strike }) => {
    strike();
    world[which].freeze();
    await sleep(random.between(1000, 4000));
    world[which].wake();
  };

export const fillDiskOf =
  (which: 'serve' | 'redis' | 'worker'): Fault =>
  async ({ world, random, strike }) => {
    const { disk, name } = which === 'worker' ? random.pick(world.workers) : world[which];
    const free = await fillDisk(disk);
    strike(name);
    await sleep(random.between(1500, 3000));
    await free();
  };
