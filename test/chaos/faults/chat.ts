import type { Mishap } from '../front.ts';
import { PLATFORMS, type Platform } from '../platforms.ts';
import { until } from '../waiting.ts';
import { AIM_MS, type Fault } from './fault.ts';

function spoilPost(mishapFor: (platform: Platform) => Mishap): Fault {
  return async ({ world, random, isTimed, strike, recovers }) => {
    const platform = world.platforms[random.pick(PLATFORMS)];
    if (!(await platform.front.spoil(mishapFor(platform), AIM_MS))) return;
    strike(platform.name);
    const shown = platform.seen().length;
    if (isTimed) await recovers(() => platform.seen().length > shown);
  };
}

export const platformError = spoilPost(() => ({ status: 503 }));
export const throttle = spoilPost((platform) => platform.throttle);
export const lostAnswer = spoilPost(() => ({ afterwards() {} }));

export const duplicate: Fault = async ({ team, random, strike }) => {
  const name = random.pick(PLATFORMS);
  const recent = team.commands.filter(({ platform, isAcknowledged }) => platform === name && isAcknowledged).slice(-5);
  const command = random.pick(recent);
  if (command && (await until(() => command.deliver().catch(() => false), AIM_MS))) strike(`${name}: ${command.text}`);
};
