import { isDeepStrictEqual } from 'node:util';
import type { ProjectConfig } from '../../config/types.ts';
import { newStoryText, parseStory } from '../board/story-file.ts';
import { storyStem } from '../board/story-name.ts';
import { dayAt } from '../cost/caps.ts';
import type { Ledger } from '../cost/ledger-port.ts';
import { UserError } from '../errors.ts';
import type { Database } from '../redis/database.ts';
import type { StoryEvent } from './events.ts';
import { transition } from './machine/transition.ts';
import { markOf } from './mark.ts';
import type { Change, NewStory, Origin, PipelinePort } from './pipeline-port.ts';
import { codersFor, type Plan, plan } from './plan.ts';
import { presentWorkers } from './presence.ts';
import { createStoryStore } from './store.ts';
import { isFinished, type Seed, type Story, storyFrom } from './story.ts';

export interface Pipeline extends PipelinePort {
  find(id: number): Promise<Story | undefined>;
  send(id: number, event: StoryEvent, origin?: Origin): Promise<Change>;
  /** For events that may be stale by now: a refusal gives undefined. */
  offer(id: number, event: StoryEvent, origin?: Origin): Promise<Change | undefined>;
  /** Takes in a story that was found as a file. False if its number is taken. */
  adopt(seed: Seed, text: string): Promise<boolean>;
  plan(): Promise<Plan>;
  onChange(listener: (change: Change) => void): void;
}

export interface PipelineOptions {
  db: Database;
  ledger: Ledger;
  config(): ProjectConfig;
  /** Reads the board's files now, and gives the highest number among them: a broken file still owns its number. */
  readFiles?(): Promise<number>;
}

export function createPipeline({ db, ledger, config, readFiles }: PipelineOptions): Pipeline {
  const store = createStoryStore(db);
  const listeners: ((change: Change) => void)[] = [];

  async function commit(draft: Change, { by, once }: Origin, text?: string): Promise<Change | undefined> {
    const story = { ...draft.story, version: draft.before.version + 1 };
    const change = { ...draft, story };
    const stamp = { storyId: story.id, name: story.name, at: Date.now(), by };
    const entries = draft.happenings.map((happening) => ({ ...happening, ...stamp }));
    if (!(await store.save({ change, entries, text, once }))) return undefined;
    for (const listener of listeners) listener(change);
    return change;
  }

  function add(seed: Seed, text: string, origin: Origin): Promise<Change | undefined> {
    const story = storyFrom(seed);
    return commit({ before: story, story, happenings: [{ type: 'created', stage: story.stage }] }, origin, text);
  }

  async function story(id: number): Promise<Story> {
    // Its file may have been saved a moment ago.
    const found = (await store.find(id)) ?? (await readFiles?.().then(() => store.find(id)));
    if (!found) throw new UserError(`There is no story ${id}. "status" lists the stories.`);
    return found;
  }

  async function send(id: number, event: StoryEvent, origin: Origin = {}): Promise<Change> {
    for (;;) {
      const [before, earlier] = await Promise.all([story(id), store.earlier(origin.once)]);
      if (earlier) return earlier;
      if (origin.ifMark && origin.ifMark !== markOf(before)) {
        throw new UserError(`Story ${id} has moved on since that message, so nothing was done. See "status ${id}".`);
      }
      const fitting = event.type === 'start' && event.agent ? codersFor(event.agent, config()) : [];
      if (typeof fitting === 'string') throw new UserError(fitting);
      const verdict = transition(before, event, { ...config(), now: Date.now() });
      if ('refused' in verdict) throw new UserError(verdict.refused);
      const draft = { before, ...verdict };
      // A command that changed nothing is still recorded, or its replay could meet a story on which it does act.
      if (!origin.once && verdict.happenings.length === 0 && isDeepStrictEqual(before, verdict.story)) return draft;
      const change = await commit(draft, origin);
      if (change) return change;
    }
  }

  async function create({ type, name, body }: NewStory, origin: Origin): Promise<Story> {
    for (;;) {
      const earlier = await store.earlier(origin.once);
      if (earlier) return earlier.story;
      const id = Math.max(await store.highestId(), (await readFiles?.()) ?? 0) + 1;
      const stem = storyStem(id, type, name);
      const text = newStoryText(name, body);
      const { settings } = parseStory(text, stem);
      const change = await add(
        { ...settings, id, type, stem, stage: 'backlog', enteredStageAt: Date.now() },
        text,
        origin,
      );
      if (change) return change.story;
    }
  }

  async function currentPlan(): Promise<Plan> {
    const stories = await store.live();
    const current = stories.filter(({ stage }) => stage === 'current');
    const needed = [...new Set(current.flatMap(({ dependsOn }) => dependsOn))];
    const now = Date.now();
    const [spentToday, workers, spent, dependencies] = await Promise.all([
      ledger.dayTotal(dayAt(now, config().timezone)),
      presentWorkers(db),
      ledger.storyTotals(current.map(({ id }) => id)),
      Promise.all(needed.map(store.find)),
    ]);
    const finished = new Set(dependencies.flatMap((found) => (found && isFinished(found) ? found.id : [])));
    return plan({ stories, spent, spentToday, finished, workers }, config(), now);
  }

  return {
    story,
    send,
    create,
    plan: currentPlan,
    find: store.find,
    stories: store.live,
    archived: store.archived,
    text: async (id) => store.text((await story(id)).id),
    history: store.history,
    waits: async () => (await currentPlan()).waits,
    adopt: async (seed, text) => (await add(seed, text, {})) !== undefined,
    onChange: (listener) => void listeners.push(listener),
    offer: (id, event, origin) =>
      send(id, event, origin).catch((error: unknown) => {
        if (error instanceof UserError) return undefined;
        throw error;
      }),
  };
}
