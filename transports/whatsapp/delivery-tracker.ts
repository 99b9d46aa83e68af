import { randomUUID } from 'node:crypto';
import type { Logger } from '../../src/infra/log.ts';
import { uniqueNow } from './clock.ts';
import type { HealthMonitor } from './health-monitor.ts';
import type { DeliveryOutcome, Provider } from './provider.ts';
import { isTemporary, ProviderFailure } from './provider-failure.ts';
import type { Receipt, SentTemplate, StoredMessage, WhatsAppStore } from './store.ts';

export const CHECK_AFTER_MS = 15_000;
const TEMPLATE_RETRY_MS = 60_000;
const LONGEST_WAIT_MS = 15 * 60 * 1000;
/** About an hour of tries. Without a limit, a message that is accepted and then fails each time would block later ones. */
const MOST_TRIES = 10;

interface Recipient {
  key: string;
  listedAs: string;
  wroteFrom?: string;
}

/** Tracks each message until it is delivered or fails, because a provider may accept one and refuse it later. */
export interface DeliveryTracker {
  /** Returns the message's id; none if the window was closed and it is now held. If this rejects, it is not held. */
  send(to: Recipient, load: { parcel: StoredMessage } | { template: SentTemplate }): Promise<string | undefined>;
  /** Safe to repeat, and never waits for a send. */
  recordOutcome(outcome: DeliveryOutcome): Promise<void>;
  /** Asks the provider for the status of messages that have had no callback. */
  pollStatuses(): Promise<void>;
}

export interface DeliveryTrackerOptions {
  provider: Provider;
  store: WhatsAppStore;
  monitor: HealthMonitor;
  log: Logger;
}

function kindOf(receipt: Receipt): 'text' | 'template' {
  return 'parcel' in receipt ? 'text' : 'template';
}

export function createDeliveryTracker({ provider, store, monitor, log }: DeliveryTrackerOptions): DeliveryTracker {
  const startedAt = Date.now();

  async function handleFailure(receipt: Receipt, failure: ProviderFailure): Promise<void> {
    const { person, sentAt } = receipt;
    if ('template' in receipt) {
      if (isTemporary(failure)) await store.advanceTimes(person, { retryTemplate: Date.now() + TEMPLATE_RETRY_MS });
      else await store.advanceTimes(person, { templateRefused: receipt.template.at });
      await store.discountTemplate(person, receipt.template);
      return;
    }
    const { parcel } = receipt;
    if (failure.kind === 'refused' || (failure.kind === 'outage' && parcel.returns + 1 >= MOST_TRIES)) {
      log.error({ content: parcel.content }, `Set aside a message for whatsapp ${person}. ${failure.message}`);
      return;
    }
    const waitMs = Math.max(failure.waitMs, Math.min(4 ** parcel.returns * 1000, LONGEST_WAIT_MS));
    const isWindowClosed = failure.kind === 'window';
    if (isWindowClosed) await store.advanceTimes(person, { refused: sentAt });
    // A message that has failed before always waits, so that it cannot be retried in a tight loop.
    if (!isWindowClosed || parcel.returns > 0) await store.advanceTimes(person, { retry: Date.now() + waitMs });
    await store.hold(person, { ...parcel, returns: parcel.returns + 1 });
  }

  async function recordOutcome({ ref, failure }: DeliveryOutcome): Promise<void> {
    const receipt = await store.receipt(ref);
    if (!receipt) return;
    if (failure) {
      monitor.failed(kindOf(receipt), failure);
      await handleFailure(receipt, failure);
    } else monitor.delivered(kindOf(receipt));
    await store.dropReceipt(ref);
  }

  return {
    async send(to, load): Promise<string | undefined> {
      const ref = randomUUID();
      const receipt: Receipt = { person: to.key, sentAt: uniqueNow(), ...load };
      await store.putReceipt(ref, receipt);
      const content = 'parcel' in load ? load.parcel.content : { template: load.template.news };
      const answer = await provider.send(to, content, ref).catch((error: unknown) => {
        if (error instanceof ProviderFailure) return error;
        throw error;
      });
      if (typeof answer === 'string') {
        monitor.accepted();
        if (provider.lookUp) await store.checkLater({ ref, messageId: answer });
        return answer;
      }
      if (answer.kind === 'window') await recordOutcome({ ref, failure: answer });
      // If the receipt is gone, a callback has handled the message. It is read first, since Redis may repeat a delete.
      else if (await store.receipt(ref)) {
        await store.dropReceipt(ref);
        monitor.failed(kindOf(receipt), answer);
        throw answer;
      }
      return undefined;
    },
    recordOutcome,
    async pollStatuses(): Promise<void> {
      if (!provider.lookUp) return;
      for (const message of await store.uncheckedSince(Math.max(startedAt, Date.now() - CHECK_AFTER_MS))) {
        const { ref, messageId } = message;
        const state = (await store.receipt(ref)) && (await provider.lookUp(messageId));
        if (state instanceof ProviderFailure) await recordOutcome({ ref, failure: state });
        if (state === 'delivered') await recordOutcome({ ref });
        await (state === 'queued' ? store.checkLater(message) : store.checked(message));
      }
    },
  };
}
