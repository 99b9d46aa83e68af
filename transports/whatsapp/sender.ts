import { messageOf } from '../../src/errors.ts';
import type { Logger } from '../../src/log.ts';
import { createKeyedLock } from '../../src/support/keyed-lock.ts';
import { createLoop } from '../../src/support/loop.ts';
import { backoff } from '../../src/support/waiting.ts';
import { instant } from './clock.ts';
import { Failure, isPassing } from './failure.ts';
import type { Person } from './people.ts';
import type { FreeContent, News, Provider } from './provider.ts';
import type { Standing, Store } from './store.ts';
import { CHECK_AFTER_MS, type Tracker } from './tracker.ts';
import { isOpen, nextBundle, nextTemplate } from './window.ts';

const LONGEST_WAIT_MS = 30_000;

/** Gets messages to people: at once while their window is open, and otherwise when they next write. */
export interface Courier {
  /** Gives the message's id; none if it is held. */
  send(person: Person, content: FreeContent, news: News): Promise<string | undefined>;
  /** Looks at what is held, now and from then on. */
  wake(): void;
  stop(): Promise<void>;
}

export interface CourierOptions {
  provider: Pick<Provider, 'longestText' | 'hasTemplate'>;
  store: Store;
  tracker: Tracker;
  people(): Person[];
  log: Logger;
}

export function createCourier({ provider, store, tracker, people, log }: CourierOptions): Courier {
  const inTurn = createKeyedLock();
  const failuresInARow = new Map<string, number>();
  const loop = createLoop({ name: 'Sending what is held for WhatsApp', everyMs: CHECK_AFTER_MS, log, pass });

  /** Sends what is held until none is left or the window is shut, and gives how things then stand. */
  async function catchUp(person: Person): Promise<Standing> {
    for (;;) {
      const standing = await store.standing(person.key);
      if (!isOpen(standing.times, Date.now())) return standing;
      const waitMs = standing.times.retry - Date.now();
      if (waitMs > 0) throw new Failure('throttle', 'An earlier message is waiting for its next try.', waitMs);
      const next = nextBundle(standing, provider.longestText);
      if (!next) return standing;
      try {
        await tracker.send({ ...person, wroteFrom: standing.wroteFrom }, { parcel: next.bundle });
      } catch (error) {
        if (!(error instanceof Failure) || isPassing(error)) throw error;
        log.error({ content: next.bundle.content }, `Set aside a message for whatsapp ${person.key}. ${error.message}`);
      }
      await store.release(person.key, next.parts, standing.dropped);
    }
  }

  /** Gives the time of the next template, if one has to wait. */
  async function announce(person: Person, standing: Standing): Promise<number | undefined> {
    const next = provider.hasTemplate ? nextTemplate(standing, Date.now()) : undefined;
    if (!next || next.dueAt > Date.now()) return next?.dueAt;
    const template = { news: next.news, covers: next.covers, at: instant() };
    // Counted first, so that neither a crash nor a lost answer makes the owner pay twice.
    await store.countTemplate(person.key, template);
    try {
      await tracker.send({ ...person, wroteFrom: standing.wroteFrom }, { template });
    } catch (error) {
      if (error instanceof Failure && error.kind === 'unanswered') return undefined;
      await store.discountTemplate(person.key, template);
      if (!(error instanceof Failure) || isPassing(error)) throw error;
      await store.advance(person.key, { templateRefused: template.at });
    }
    return undefined;
  }

  /** Gives the time at which there is more to do for this person. */
  async function attend(person: Person): Promise<number | undefined> {
    try {
      const standing = await catchUp(person);
      const nextAt = await announce(person, standing);
      failuresInARow.delete(person.key);
      return nextAt;
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      const failures = (failuresInARow.get(person.key) ?? 0) + 1;
      failuresInARow.set(person.key, failures);
      if (failures === 1) log.warn(`A message for whatsapp has to wait. ${error.message}`);
      // Stored, because a webhook may wake the loop sooner than the provider allows.
      const allowedAt = Date.now() + error.waitMs;
      await store.advance(person.key, { retry: allowedAt, retryTemplate: allowedAt });
      return Math.max(allowedAt, Date.now() + backoff(failures, LONGEST_WAIT_MS));
    }
  }

  async function pass(): Promise<number | undefined> {
    await tracker.checkUp().catch((error) => log.debug(`Could not ask after a WhatsApp message: ${messageOf(error)}`));
    const times = await Promise.all(people().map((person) => inTurn(person.key, () => attend(person))));
    return Math.min(...times.map((time) => time ?? Number.POSITIVE_INFINITY));
  }

  return {
    send: (person, content, news) =>
      inTurn(person.key, async () => {
        const { times, wroteFrom } = await catchUp(person);
        const parcel = { content, news, at: instant(), returns: 0 };
        let messageId: string | undefined;
        if (isOpen(times, Date.now())) messageId = await tracker.send({ ...person, wroteFrom }, { parcel });
        else await store.hold(person.key, parcel);
        if (!messageId) loop.wake();
        return messageId;
      }),
    wake: loop.wake,
    stop: loop.stop,
  };
}
