import { duplicate, lostAnswer, platformError, throttle } from './faults/chat.ts';
import { fillRedisDisk, fillRepositoryDisk, fillServeDisk, fillWorkerDisk } from './faults/disk.ts';
import type { Fault } from './faults/fault.ts';
import { commitByHand, lockCheckout, lockWorktree } from './faults/git.ts';
import { cutConnections, killRedis, repeatWrite } from './faults/redis.ts';
import * as serve from './faults/serve.ts';
import { freezeWorker, killAgent, killGate, loseWorker, restartWorker } from './faults/workers.ts';
import { createRandom } from './random.ts';

interface Kind {
  /** The faults of a track follow each other. The tracks run side by side. */
  track: string;
  perRound: number;
  inject: Fault;
}

const kind = (track: string, perRound: number, inject: Fault): Kind => ({ track, perRound, inject });

export const KINDS = {
  'kill-serve': kind('serve', 2, serve.killServe),
  'seam-landed': kind('serve', 1, serve.killAfterLanding),
  'seam-stored': kind('serve', 2, serve.killAfterStoring),
  'seam-sent': kind('serve', 2, serve.killAfterSending),
  'freeze-serve': kind('serve', 1, serve.freeze('serve')),
  'full-disk-serve': kind('serve', 1, fillServeDisk),
  'restart-worker': kind('workers', 2, restartWorker('SIGKILL')),
  'drain-worker': kind('workers', 1, restartWorker('SIGTERM')),
  'lose-worker': kind('workers', 1, loseWorker),
  'freeze-worker': kind('workers', 1, freezeWorker),
  'kill-agent': kind('children', 2, killAgent),
  'kill-gate': kind('children', 2, killGate),
  'full-disk-worker': kind('children', 1, fillWorkerDisk),
  'kill-redis': kind('redis', 3, killRedis),
  'freeze-redis': kind('redis', 1, serve.freeze('redis')),
  'cut-redis': kind('redis', 8, cutConnections),
  'repeat-write': kind('writes', 6, repeatWrite),
  'full-disk-redis': kind('redis', 1, fillRedisDisk),
  'platform-error': kind('errors', 5, platformError),
  throttle: kind('throttles', 5, throttle),
  'lost-answer': kind('answers', 4, lostAnswer),
  duplicate: kind('duplicates', 8, duplicate),
  'lock-checkout': kind('git', 3, lockCheckout),
  'lock-worktree': kind('git', 3, lockWorktree),
  'commit-by-hand': kind('git', 4, commitByHand),
  'full-disk-repository': kind('git', 1, fillRepositoryDisk),
};

export type KindName = keyof typeof KINDS;
export const KIND_NAMES = Object.keys(KINDS) as KindName[];

const SLOW_TRACKS = ['serve', 'workers', 'children'];
const QUICK_TRACK_PAUSES = 80;
const MOST_STRETCH = 16;

export interface Planned {
  name: KindName;
  /** Seeds the fault's own choices. */
  label: string;
  /** The pause before it, after its track's last fault. */
  afterMs: number;
}

/** One round's tracks, with at most `most` faults in all. If that is too few for a whole round, no kind comes twice before each has come once. */
export function planRound(seed: number, round: number, kinds: KindName[], most: number, pauseMs: number): Planned[][] {
  const random = createRandom(seed, 'round', round);
  const chosen = random
    .shuffle(kinds.flatMap((name) => Array.from({ length: KINDS[name].perRound }, (_, nth) => ({ name, nth }))))
    .sort((a, b) => a.nth - b.nth)
    .slice(0, most);
  const tracks = new Map<string, Planned[]>();
  for (const { name, nth } of random.shuffle(chosen)) {
    const planned = { name, label: `${seed}/${round}/${name}/${nth}`, afterMs: random.between(0, pauseMs) };
    tracks.set(KINDS[name].track, [...(tracks.get(KINDS[name].track) ?? []), planned]);
  }
  // A track of quick faults is spread out, so that it lasts about as long as the slow ones.
  return [...tracks].map(([track, faults]) => {
    const stretch = SLOW_TRACKS.includes(track) ? 1 : Math.min(QUICK_TRACK_PAUSES / faults.length, MOST_STRETCH);
    return faults.map((fault) => ({ ...fault, afterMs: Math.round(fault.afterMs * stretch) }));
  });
}
