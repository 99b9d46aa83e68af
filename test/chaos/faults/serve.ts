import { existsSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { PLATFORMS } from '../platforms.ts';
import { sleep, until } from '../waiting.ts';
import { AIM_MS, answersAgain, type Fault, type Scene } from './fault.ts';

function kill({ world, strike }: Scene, detail?: string) {
  strike(detail);
  return world.serve.end('SIGKILL');
}

async function restart(scene: Scene) {
  await scene.world.serve.start();
  await answersAgain(scene);
}

export const killServe: Fault = async (scene) => {
  await kill(scene);
  await restart(scene);
};

export const killAfterLanding: Fault = async (scene) => {
  const [armed, sprung] = ['armed', 'sprung'].map((name) => join(scene.world.serve.trap, name));
  writeFileSync(armed, '');
  await until(() => existsSync(sprung), 2 * AIM_MS);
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
  const { proxy } = world.redis;
  if (await proxy.afterWrite([':inbox:', name], () => kill(scene, platform), AIM_MS)) await restart(scene);
};

export const killAfterSending: Fault = async (scene) => {
  const { front, name } = scene.world.platforms[scene.random.pick(PLATFORMS)];
  if (await front.spoil({ afterwards: () => kill(scene, name) }, AIM_MS)) await restart(scene);
};

export const freeze =
  (which: 'serve' | 'redis'): Fault =>
  async (scene) => {
    const machine = scene.world[which];
    if (!machine.freeze()) return;
    scene.strike();
    await sleep(scene.random.between(1000, 4000));
    machine.wake();
    scene.causeGone();
    await answersAgain(scene);
  };
