import { settlesWithin } from '../../src/infra/async/waiting.ts';
import type { Scene } from './faults/fault.ts';
import { lastingViolations, violationsAtRest, withoutRepeats } from './invariants.ts';
import { PLATFORMS } from './platforms.ts';
import { createRandom } from './random.ts';
import { KIND_NAMES, KINDS, type KindName, type Planned, planRound } from './schedule.ts';
import { shouldLand } from './story.ts';
import { createTeam, type Team } from './team.ts';
import { sleep, until } from './waiting.ts';
import { CODERS, startWorld, type World } from './world.ts';

/** How long the invariants may take to hold, once a round's faults are over. A fourth setback in a row is waited out for 135 s. */
const SETTLE_MS = 300_000;
const NOTE_EVERY_MS = 20_000;
const WATCH_MS = 90_000;
const LONGEST_FAULT_MS = 400_000;
const MOST_MISSES = 4;

export interface ChaosOptions {
  bundle: string;
  seed: number;
  /** The least number that must hit work in flight. Every kind must hit, however low this is. */
  faults: number;
  kinds?: KindName[];
  /** The longest pause between two faults of a slow track. */
  pauseMs?: number;
  /** One fault at a time, each with its recovery timed. */
  isTimed?: boolean;
  tell?(text: string): void;
}

export interface Hit {
  name: KindName;
  recoveryMs?: number;
}

interface Run {
  world: World;
  team: Team;
  hits: Hit[];
  /** How often each kind has found nothing to hit. */
  misses: Map<KindName, number>;
  isTimed: boolean;
}

async function inject({ name, label, afterMs }: Planned, { world, team, hits, misses, isTimed }: Run) {
  await sleep(afterMs);
  await until(team.isWorkInFlight, 30_000);
  const hit: Hit = { name };
  let since = 0;
  const scene: Scene = {
    ...{ world, team, isTimed, random: createRandom(label) },
    strike(detail = '') {
      since = Date.now();
      const counts = team.isWorkInFlight();
      if (counts) hits.push(hit);
      world.note(`fault ${label} ${detail}${counts ? '' : ' (no work in flight)'}`);
    },
    causeGone() {
      since = Date.now();
    },
    async recovers(look) {
      const hasRecovered = Boolean(await until(look, WATCH_MS));
      if (isTimed) hit.recoveryMs = hasRecovered ? Date.now() - since : Number.POSITIVE_INFINITY;
      return hasRecovered;
    },
  };
  const fault = KINDS[name].inject(scene);
  if (!(await settlesWithin(fault, LONGEST_FAULT_MS))) throw new Error(`${label} never ended.`);
  await fault;
  if (!hits.includes(hit)) misses.set(name, (misses.get(name) ?? 0) + 1);
  world.note(`${since ? 'over' : 'missed'} ${label}`);
}

/** Shows that no slot has leaked: as many agents as are allowed must be at work at one time. They are then left to it. */
async function fillEverySlot({ world: { model }, team }: Run) {
  // One command on each platform, which also opens WhatsApp's window.
  const stories = Array.from({ length: CODERS }, (_, index) => team.begin('plain', PLATFORMS[index]));
  const releases = stories.map(model.hold);
  const areAtWork = await until(() => stories.every((story) => model.promptsFor(story).length > 0), SETTLE_MS);
  for (const release of releases) release();
  return areAtWork ? [] : [`leaks: fewer than ${CODERS} coders could work at once`];
}

async function runRound(tracks: Planned[][], run: Run) {
  const { team } = run;
  const feeder = setInterval(() => team.underWay().length < CODERS && team.begin(), 500);
  const runs = tracks.map(async (track) => {
    for (const planned of track) await inject(planned, run);
  });
  await Promise.all(runs).finally(() => clearInterval(feeder));
}

/** Waits until the stories in flight have ended and all is well, or until something is wrong that time cannot fix. */
async function settle({ world, team }: Run) {
  let found: string[] = [];
  let notedAt = Date.now();
  function isDecided() {
    const lasting = lastingViolations(world);
    found = lasting.length > 0 ? lasting : violationsAtRest(world, team.commands);
    if (Date.now() - notedAt > NOTE_EVERY_MS) {
      notedAt = Date.now();
      world.note(`waiting for: ${found.join('; ')}`);
    }
    return lasting.length > 0 || found.length === 0;
  }
  await until(isDecided, SETTLE_MS, 1000);
  return found;
}

/** A seam is aimed by the words of a command or a key. If those change, it must not go quietly untested. */
function requireHits({ hits, misses }: Run) {
  for (const [name, count] of misses) {
    if (count >= MOST_MISSES * (1 + hits.filter((hit) => hit.name === name).length))
      throw new Error(`${name} found nothing to hit ${count} times. Bring its aim in test/chaos/faults/ up to date.`);
  }
}

export type Result = Awaited<ReturnType<typeof runChaos>>;

/** Injects faults in rounds, until enough have hit work in flight or a round ends with a violation. */
export async function runChaos(options: ChaosOptions) {
  const { bundle, seed, faults, pauseMs = 1500, isTimed = false, tell = () => {} } = options;
  const startedAt = Date.now();
  const seconds = () => Math.round((Date.now() - startedAt) / 1000);
  const world = await startWorld(bundle, seed);
  const run: Run = { world, team: createTeam(world, seed), hits: [], misses: new Map(), isTimed };
  const { hits, team } = run;
  const kinds = (options.kinds ?? KIND_NAMES).filter((name) => world.canFillDisks || !name.startsWith('full-disk'));
  const unhit = () => kinds.filter((name) => !hits.some((hit) => hit.name === name));

  let found = await fillEverySlot(run);
  let rounds = 0;
  let tally = tallyOf(world, team);
  while (found.length === 0 && (hits.length < faults || unhit().length > 0)) {
    requireHits(run);
    const wanted = faults - hits.length;
    const among = wanted > unhit().length ? kinds : unhit();
    // A few more than are needed, so that one that misses does not cost another round.
    const most = isTimed ? kinds.length : among === kinds && rounds > 0 ? wanted + 5 : wanted;
    const tracks = planRound(seed, ++rounds, among, Math.max(most, unhit().length), pauseMs);
    await runRound(isTimed ? [tracks.flat().map((planned) => ({ ...planned, afterMs: pauseMs }))] : tracks, run);
    const calmAt = seconds();
    found = await settle(run);
    tally = tallyOf(world, team);
    tell(
      `Seed ${seed}, round ${rounds}: ${hits.length} faults by ${calmAt} s, ${found.length} violations at ${seconds()} s`,
    );
    if (found.length === 0) found = [...(await fillEverySlot(run)), ...lastingViolations(world)];
  }
  for (const name of PLATFORMS) world.note(`${name} shows:\n${world.platforms[name].seen().join('\n')}`);
  const { isSandboxed, canFillDisks } = world;
  return { seed, rounds, seconds: seconds(), hits, violations: found, isSandboxed, canFillDisks, ...tally };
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
