import { randomBytes } from 'node:crypto';
import { EventEmitter } from 'node:events';
import type { Redactor } from '../../infra/secrets/redactor.ts';
import type { BoardEvents, Publish } from './protocol.ts';

const KEPT_EVENTS = 2000;
const KEPT_CHARACTERS = 2_000_000;

/** The latest events, ready to send. They are only in memory: a listener from before a restart starts over. */
export interface BoardFeed {
  publish: Publish;
  /** Formats an event for one listener alone, with the id of the latest published event. */
  frame<Name extends keyof BoardEvents>(name: Name, data: BoardEvents[Name]): string;
  /** The events after the one with this id, or the reason why the listener needs a snapshot instead. */
  since(id: string | undefined): string[] | BoardEvents['snapshot']['reason'];
  listen(listener: (frame: string) => void): () => void;
  hasListeners(): boolean;
}

export function createBoardFeed({ deep }: Pick<Redactor, 'deep'>): BoardFeed {
  const run = randomBytes(4).toString('hex');
  const events = new EventEmitter<{ frame: [string] }>().setMaxListeners(0);
  const kept: string[] = [];
  let characters = 0;
  let latest = 0;

  const frame: BoardFeed['frame'] = (name, data) =>
    `id: ${run}-${latest}\nevent: ${name}\ndata: ${JSON.stringify(deep(data))}\n\n`;

  return {
    frame,
    publish(name, data): void {
      latest++;
      const text = frame(name, data);
      kept.push(text);
      characters += text.length;
      while (kept.length > KEPT_EVENTS || characters > KEPT_CHARACTERS) characters -= kept.shift()?.length ?? 0;
      events.emit('frame', text);
    },
    since(id): ReturnType<BoardFeed['since']> {
      if (!id) return 'start';
      const [, itsRun, number] = /^(\w+)-(\d+)$/.exec(id) ?? [];
      if (itsRun !== run) return 'restart';
      const missed = latest - Number(number);
      return missed >= 0 && missed <= kept.length ? kept.slice(kept.length - missed) : 'gap';
    },
    listen(listener): () => void {
      events.on('frame', listener);
      return () => events.off('frame', listener);
    },
    hasListeners: () => events.listenerCount('frame') > 0,
  };
}
