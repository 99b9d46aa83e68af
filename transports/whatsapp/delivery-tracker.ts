import { randomUUID } from 'node:crypto';
import type { Logger } from '../../src/log.ts';
import { instant } from './clock.ts';
import type { Condition } from './condition.ts';
import { Failure, isPassing } from './failure.ts';
import type { Outcome, Provider } from './provider.ts';
import type { Parcel, Receipt, SentTemplate, Store } from './store.ts';

export const CHECK_AFTER_MS = 15_000;
const TEMPLATE_RETRY_MS = 60_000;
const LONGEST_WAIT_MS = 15 * 60 * 1000;
/** About an hour of them. A provider that takes a message and then fails it each time would hold up all later ones. */
const MOST_TRIES = 10;

interface Recipient {
  key: string;
  listedAs: string;
  wroteFrom?: string;
}

/** Follows each message to its end, because a provider may take one and refuse it later. */
export interface Tracker {
  /** Gives the message's id; none if it was handed back and is now held. On a rejection it is still the caller's. */
  send(to: Recipient, load: { parcel: Parcel } | { template: SentTemplate }): Promise<string | undefined>;
  /** Safe to repeat, and never waits for a send. */
  settle(outcome: Outcome): Promise<void>;
  /** Asks after the messages that no callback has accounted for. */
  checkUp(): Promise<void>;
}

export interface TrackerOptions {
  provider: Provider;
  store: Store;
  condition: Condition;
  log: Logger;
}

function kindOf(receipt: Receipt): 'text' | 'template' {
  return 'parcel' in receipt ? 'text' : 'template';
}

export function createTracker({ provider, store, condition, log }: TrackerOptions): Tracker {
  const startedAt = Date.now();

  async function takeBack(receipt: Receipt, failure: Failure): Promise<void> {
    const { person, sentAt } = receipt;
    if ('template' in receipt) {
      if (isPassing(failure)) await store.advance(person, { retryTemplate: Date.now() + TEMPLATE_RETRY_MS });
      else await store.advance(person, { templateRefused: receipt.template.at });
      await store.discountTemplate(person, receipt.template);
      return;
    }
    const { parcel } = receipt;
    if (failure.kind === 'refused' || (failure.kind === 'outage' && parcel.returns + 1 >= MOST_TRIES)) {
      log.error({ content: parcel.content }, `Set aside a message for whatsapp ${person}. ${failure.message}`);
      return;
    }
    const waitMs = Math.max(failure.waitMs, Math.min(4 ** parcel.returns * 1000, LONGEST_WAIT_MS));
    const isShut = failure.kind === 'window';
    if (isShut) await store.advance(person, { refused: sentAt });
    // A message that keeps coming back waits whatever the reason, so that it cannot go round at full speed.
    if (!isShut || parcel.returns > 0) await store.advance(person, { retry: Date.now() + waitMs });
    await store.hold(person, { ...parcel, returns: parcel.returns + 1 });
  }

  async function settle({ ref, failure }: Outcome): Promise<void> {
    const receipt = await store.receipt(ref);
    if (!receipt) return;
    if (failure) {
      condition.failed(kindOf(receipt), failure);
      await takeBack(receipt, failure);
    } else condition.delivered(kindOf(receipt));
    await store.dropReceipt(ref);
  }

  return {
    async send(to, load): Promise<string | undefined> {
      const ref = randomUUID();
      const receipt: Receipt = { person: to.key, sentAt: instant(), ...load };
      await store.putReceipt(ref, receipt);
      const content = 'parcel' in load ? load.parcel.content : { template: load.template.news };
      const answer = await provider.send(to, content, ref).catch((error: unknown) => {
        if (error instanceof Failure) return error;
        throw error;
      });
      if (typeof answer === 'string') {
        condition.accepted();
        if (provider.lookUp) await store.checkLater({ ref, messageId: answer });
        return answer;
      }
      if (answer.kind === 'window') await settle({ ref, failure: answer });
      // Without its receipt, a callback has dealt with the message already. A read, since a delete may run twice.
      else if (await store.receipt(ref)) {
        await store.dropReceipt(ref);
        condition.failed(kindOf(receipt), answer);
        throw answer;
      }
      return undefined;
    },
    settle,
    async checkUp(): Promise<void> {
      if (!provider.lookUp) return;
      for (const message of await store.uncheckedSince(Math.max(startedAt, Date.now() - CHECK_AFTER_MS))) {
        const { ref, messageId } = message;
        const state = (await store.receipt(ref)) && (await provider.lookUp(messageId));
        if (state instanceof Failure) await settle({ ref, failure: state });
        if (state === 'delivered') await settle({ ref });
        await (state === 'queued' ? store.checkLater(message) : store.checked(message));
      }
    },
  };
}
