import { randomBytes } from 'node:crypto';
import type { Redactor } from '../../infra/secrets/redactor.ts';
import type { Events, Publish } from './protocol.ts';

const KEPT_EVENTS = 2000;
const KEPT_CHARACTERS = 2_000_000;

/** The latest events, ready to send. They are only in memory: a listener from before a restart starts over. */
export interface Feed {
  publish: Publish;
  /** An event for one listener alone. It stands where the feed does now. */
  frame<Name extends keyof Events>(name: Name, data: Events[Name]): string;
  /** All that followed the event with this id, or why that cannot be told. */
  since(id: string | undefined): string[] | Events['snapshot']['reason'];
  listen(listener: (frame: string) => void): () => void;
  hasListeners(): boolean;
}

export function createFeed({ deep }: Pick<Redactor, 'deep'>): Feed {
  const run = randomBytes(4).toString('hex');
  const listeners = new Set<(frame: string) => void>();
  const kept: string[] = [];
  let characters = 0;
  let latest = 0;

  const frame: Feed['frame'] = (name, data) =>
    `id: ${run}-${latest}\nevent: ${name}\ndata: ${JSON.stringify(deep(data))}\n\n`;

  return {
    frame,
    publish(name, data): void {
      latest++;
      const text = frame(name, data);
      kept.push(text);
      characters += text.length;
      while (kept.length > KEPT_EVENTS || characters > KEPT_CHARACTERS) characters -= kept.shift()?.length ?? 0;
      for (const listener of listeners) listener(text);
    },
    since(id): ReturnType<Feed['since']> {
      if (!id) return 'start';
      const [, itsRun, number] = /^(\w+)-(\d+)$/.exec(id) ?? [];
      if (itsRun !== run) return 'restart';
      const missed = latest - Number(number);
      return missed >= 0 && missed <= kept.length ? kept.slice(kept.length - missed) : 'gap';
    },
    listen(listener): () => void {
      listeners.add(listener);
      return () => listeners.delete(listener);
    },
    hasListeners: () => listeners.size > 0,
  };
}
