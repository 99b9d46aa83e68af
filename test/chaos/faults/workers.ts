import { readlinkSync } from 'node:fs';
import { processesIn } from '../../support/service.ts';
import { fileOf, type Story, TESTED } from '../story.ts';
import { until } from '../waiting.ts';
import type { WorkerMachine } from '../worker-machine.ts';
import { AIM_MS, type Fault, type Scene, WATCH_MS } from './fault.ts';

/** The time that a woken worker is given to do harm, while the story's rightful agent is kept waiting. */
const GRACE_MS = 8000;
/** Gangline waits longer after each kill, so more than this would only make a round slow. */
const MOST_KILLS = 1;

/** Catches an agent that is waiting for the model, and keeps it waiting. */
async function withAgentAtWork(
  { world: { model, workers }, team }: Scene,
  use: (worker: WorkerMachine, story: Story, isResumed: (byAnother?: boolean) => boolean) => Promise<unknown>,
) {
  const waiting = () =>
    team
      .underWay()
      .filter((story) => ['plain', 'reviewed'].includes(story.plot) && !model.isHeld(story))
      .map((story) => model.promptsFor(story).at(-1))
      .find((prompt) => prompt && !prompt.isAnswered);
  const prompt = await until(waiting, AIM_MS);
  const worker = workers.find(({ key }) => key === prompt?.key);
  if (!prompt || !worker) return;
  const { story } = prompt;
  const release = model.hold(story);
  const isResumed = (byAnother = false) =>
    model.promptsFor(story).some(({ at, key }) => at > prompt.at && !(byAnother && key === prompt.key));
  await use(worker, story, isResumed).finally(release);
}

export const restartWorker =
  (signal: 'SIGKILL' | 'SIGTERM'): Fault =>
  (scene) =>
    withAgentAtWork(scene, async (worker, _, isResumed) => {
      scene.strike(worker.name);
      const restarted = worker.end(signal).then(worker.start);
      if (await until(isResumed, WATCH_MS)) scene.recovered();
      await restarted;
    });

export const loseWorker: Fault = (scene) =>
  withAgentAtWork(scene, async (worker, _, isResumed) => {
    scene.strike(worker.name);
    await worker.end('SIGKILL');
    if (await until(() => isResumed(true), WATCH_MS)) scene.recovered();
    await worker.start();
  });

/** The worker sleeps until it has been replaced. Its agent runs on, and has finished by the time that it wakes. */
export const freezeWorker: Fault = (scene) =>
  withAgentAtWork(scene, async (worker, story, isResumed) => {
    const { model, repo } = scene.world;
    const earlier = model.promptsFor(story);
    scene.strike(worker.name);
    worker.freeze();
    if (await until(() => isResumed(true), WATCH_MS)) {
      scene.recovered();
      for (const prompt of earlier) prompt.isStale = true;
      await until(() => !runningIn(worker, AGENT).some(({ id }) => id === story.id), GRACE_MS);
    }
    worker.wake();
    // If the story does move on, it is left to land, so that git shows whose work it was.
    if (await until(() => scene.team.hasHeard(story, TESTED), GRACE_MS))
      await until(() => repo.has(fileOf(story)), WATCH_MS);
  });

const AGENT = /^\S*claude\S* --print/;
const GATE = /^sh -c \S*script\/test/;

/** Found by their folders, which only this worker's own descendants are in. */
function runningIn({ disk }: WorkerMachine, pattern: RegExp) {
  return processesIn(disk)
    .filter(({ command }) => pattern.test(command))
    .flatMap(({ pid }) => {
      try {
        return { pid, id: Number(readlinkSync(`/proc/${pid}/cwd`).match(/(\d+)\/worktree/)?.[1]) };
      } catch {
        return [];
      }
    });
}

function killChild(pattern: RegExp): Fault {
  return ({ world, strike }) =>
    until(
      () => {
        for (const { pid, id } of world.workers.flatMap((worker) => runningIn(worker, pattern))) {
          const story = world.stories.find((each) => each.id === id);
          if (!story || story.kills >= MOST_KILLS || world.model.isHeld(story)) continue;
          try {
            process.kill(pid, 'SIGKILL');
          } catch {
            continue;
          }
          story.kills++;
          strike(`#${id}`);
          return true;
        }
        return false;
      },
      AIM_MS,
      150,
    );
}

export const killAgent = killChild(AGENT);
export const killGate = killChild(GATE);
