import { violations, withoutRepeats } from './invariants.ts';
import { PLATFORMS } from './platforms.ts';
import { createRandom } from './random.ts';
import { KIND_NAMES, KINDS, type KindName, type Planned, planRound } from './schedule.ts';
import { shouldLand } from './story.ts';
import { createTeam, type Team } from './team.ts';
import { sleep, until } from './waiting.ts';
import { CODERS, startWorld, type World } from './world.ts';

export interface ChaosOptions {
  bundle: string;
  seed: number;
  faults: number;
  kinds?: KindName[];
  /** The longest pause between two faults of a slow track. */
  pauseMs?: number;
  /** How long the invariants may take to hold, once a round's faults are over. */
  settleMs?: number;
  tell?(text: string): void;
}

export interface Hit {
  name: KindName;
  recoveryMs?: number;
}

async function inject({ name, label, afterMs }: Planned, world: World, team: Team, hits: Hit[]) {
  await sleep(afterMs);
  await until(team.isWorkInFlight, 30_000);
  const hit: Hit = { name };
  let struckAt = 0;
  await KINDS[name].inject({
    ...{ world, team, random: createRandom(label) },
    strike(detail = '') {
      struckAt = Date.now();
      const counts = team.isWorkInFlight();
      if (counts) hits.push(hit);
      world.note(`fault ${label} ${detail}${counts ? '' : ' (no work in flight)'}`);
    },
    recovered() {
      hit.recoveryMs = Date.now() - struckAt;
    },
  });
  world.note(`${struckAt ? 'over' : 'missed'} ${label}`);
}

/** Shows that no slot has leaked: as many agents as are allowed must be at work at one time. They are then left to it. */
async function fillEverySlot({ model }: World, team: Team, withinMs: number) {
  // One command on each platform, which also opens WhatsApp's window.
  const stories = Array.from({ length: CODERS }, (_, index) => team.begin('plain', PLATFORMS[index]));
  const releases = stories.map(model.hold);
  const areAtWork = await until(() => stories.every((story) => model.promptsFor(story).length > 0), withinMs);
  for (const release of releases) release();
  return areAtWork ? [] : [`leaks: fewer than ${CODERS} coders could work at once`];
}

async function runRound(tracks: Planned[][], world: World, team: Team, hits: Hit[]) {
  const feeder = setInterval(() => team.underWay().length <= CODERS && team.begin(), 500);
  const runs = tracks.map(async (track) => {
    for (const planned of track) await inject(planned, world, team, hits);
  });
  await Promise.all(runs).finally(() => clearInterval(feeder));
}

async function settle(world: World, team: Team, withinMs: number) {
  let found: string[] = [];
  const allHold = () => {
    found = violations(world, team.commands);
    return found.length === 0;
  };
  await until(allHold, withinMs, 1000);
  return found;
}

export type Result = Awaited<ReturnType<typeof runChaos>>;

/** Injects faults in rounds, until enough have hit work in flight or a round ends with a violation. */
export async function runChaos(options: ChaosOptions) {
  const { bundle, seed, faults, pauseMs = 2000, settleMs = 240_000, tell = () => {} } = options;
  const startedAt = Date.now();
  const seconds = () => Math.round((Date.now() - startedAt) / 1000);
  const world = await startWorld(bundle);
  const team = createTeam(world, seed);
  if (!world.canFillDisks) console.warn('Full disks are left out, because this user may not mount a tmpfs.');
  const kinds = (options.kinds ?? KIND_NAMES).filter((name) => world.canFillDisks || !name.startsWith('full-disk'));
  const hits: Hit[] = [];

  let found = await fillEverySlot(world, team, settleMs);
  let [rounds, emptyRounds] = [0, 0];
  let tally = tallyOf(world, team);
  while (found.length === 0 && hits.length < faults) {
    const before = hits.length;
    await runRound(planRound(seed, ++rounds, kinds, faults, pauseMs), world, team, hits);
    const calmAt = seconds();
    found = await settle(world, team, settleMs);
    tally = tallyOf(world, team);
    tell(`Round ${rounds}: ${hits.length} faults by ${calmAt} s, ${found.length} violations at ${seconds()} s`);
    if (found.length === 0) found = await fillEverySlot(world, team, settleMs);
    if (hits.length === before && ++emptyRounds === 3) throw new Error('The faults find nothing to hit.');
  }
  for (const name of PLATFORMS) world.note(`${name} shows:\n${world.platforms[name].seen().join('\n')}`);
  return { seed, rounds, seconds: seconds(), hits, violations: found, ...tally };
}

function tallyOf({ stories, platforms }: World, { commands }: Team) {
  return {
    landed: stories.filter(shouldLand).length,
    blocked: stories.filter(({ plot }) => plot === 'hopeless').length,
    platforms: PLATFORMS.map((name) => {
      const { messages, repeats } = withoutRepeats(platforms[name]);
      const given = commands.filter(({ platform }) => platform === name);
      return { name, commands: given.length, messages: messages.length, repeats };
    }),
  };
}
