import type { Redactor } from '../../infra/secrets/redactor.ts';
import type { RunCommand } from '../command.ts';
import type { Poster } from '../outbox/poster.ts';

export function redactingReplies(run: RunCommand, { deep }: Pick<Redactor, 'deep'>): RunCommand {
  return async (request) => deep(await run(request));
}

/**
 * Masks secrets before a message is stored or split, so that none is kept in the outbox or missed because it spans two
 * parts.
 */
export function redactingPoster<Inner extends Poster>(inner: Inner, { deep }: Pick<Redactor, 'deep'>): Inner {
  const poster: Pick<Poster, 'send' | 'announce' | 'live'> = {
    send: (to, message, key, options) => inner.send(to, deep(message), key, deep(options)),
    announce: (notice) => inner.announce({ ...notice, message: deep(notice.message), about: deep(notice.about) }),
    live: (where, live) => inner.live(where, { ...live, message: deep(live.message) }),
  };
  return { ...inner, ...poster };
}
