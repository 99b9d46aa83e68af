import type { TransportHealth } from '../../src/chat/transport.ts';
import { backoff, pause } from '../../src/infra/async/waiting.ts';
import type { Logger } from '../../src/infra/log.ts';
import type { Provider } from './provider.ts';
import { ProviderFailure } from './provider-failure.ts';

const CHECK_EVERY_MS = 5 * 60 * 1000;
const LONGEST_CHECK_WAIT_MS = 30_000;
/**
 * A failed send counts against health for this long.
 * It exceeds any wait between tries, so health recovers by time alone only if nothing is left to send.
 */
const SEND_PROBLEM_LASTS_MS = 20 * 60 * 1000;

/** Works out the transport's health from recent sends, and from a regular check of the credentials. */
export interface HealthMonitor {
  /** The provider took a message. */
  accepted(): void;
  delivered(what: 'text' | 'template'): void;
  failed(what: 'text' | 'template', failure: ProviderFailure): void;
  /** Checks the credentials regularly, until `stopped` aborts. */
  watch(stopped: AbortSignal): Promise<void>;
  health(advice: (string | undefined)[]): Omit<TransportHealth, 'name'>;
}

function meansDown({ kind }: ProviderFailure): boolean {
  return kind === 'account' || kind === 'outage' || kind === 'unanswered';
}

export function createHealthMonitor(
  provider: Pick<Provider, 'checkCredentials' | 'templateFix'>,
  log: Logger,
): HealthMonitor {
  let credentialsProblem: string | undefined;
  let sendProblem: { reason: string; until: number } | undefined;
  const refusals = new Map<'text' | 'template', string>();

  return {
    accepted(): void {
      credentialsProblem = undefined;
      sendProblem = undefined;
    },
    delivered: (what) => void refusals.delete(what),
    failed(what, failure): void {
      const reason = failure.message;
      sendProblem = meansDown(failure) ? { reason, until: Date.now() + SEND_PROBLEM_LASTS_MS } : undefined;
      if (what === 'text' && failure.kind === 'refused') refusals.set(what, reason);
      if (what === 'text' || meansDown(failure) || failure.kind === 'throttle') return;
      const trouble = `The template was not delivered, so messages wait until the person writes. ${reason} ${provider.templateFix}`;
      if (refusals.get(what) !== trouble) log.error(trouble);
      refusals.set(what, trouble);
    },
    async watch(stopped): Promise<void> {
      let failures = 0;
      while (!stopped.aborted) {
        const error = await provider.checkCredentials().catch((thrown: unknown) => thrown);
        // A token may be allowed to send and not to read, so a refused read does not mean that sending is down.
        const trouble = error instanceof ProviderFailure && meansDown(error) ? error.message : undefined;
        if (trouble && trouble !== credentialsProblem && !stopped.aborted) log.warn(trouble);
        credentialsProblem = trouble;
        failures = trouble ? failures + 1 : 0;
        await pause(trouble ? backoff(failures, LONGEST_CHECK_WAIT_MS) : CHECK_EVERY_MS, stopped);
      }
    },
    health(advice): Omit<TransportHealth, 'name'> {
      const trouble =
        credentialsProblem ?? (sendProblem && sendProblem.until > Date.now() ? sendProblem.reason : undefined);
      if (trouble) return { up: false, detail: trouble };
      const detail = [...refusals.values(), ...advice].filter(Boolean).join(' ');
      return detail ? { up: true, detail } : { up: true };
    },
  };
}
