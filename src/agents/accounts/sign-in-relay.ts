import { randomUUID } from 'node:crypto';
import { settlesWithin } from '../../infra/async/waiting.ts';
import { UserError } from '../../infra/errors.ts';
import type { Logger } from '../../infra/log.ts';
import type { AccountAdmin, ConfiguredAccount } from './account-admin.ts';
import type { LoginCommand } from './sign-in.ts';
import { findLink, type LoginTerminal, openLoginTerminal } from './sign-in-terminal.ts';
import { nameKey } from './written-account.ts';

export const RELAY_LIMITS = { atOnce: 3, lifetimeMs: 10 * 60_000, answerMs: 45_000 };
const START_AGAIN = 'Start the sign-in again.';

export interface WaitingSignIn {
  id: string;
  name: string;
  /** The provider's page, as the CLI printed it. */
  link: string;
}

/** Carries the link of the CLI's own sign-in to a browser, and the code back. Tokens pass only between CLI and provider. */
export interface SignInRelay {
  begin(name: string): Promise<WaitingSignIn>;
  isWaiting(id: string): boolean;
  /** Throws if the sign-in is over. */
  waiting(id: string): WaitingSignIn;
  finish(id: string, code: string): Promise<ConfiguredAccount>;
  cancel(id: string): Promise<void>;
  stop(): Promise<void>;
}

interface PendingSignIn {
  name: string;
  link?: string;
  code?: string;
  terminal?: LoginTerminal;
  aborter: AbortController;
}

/** Quotes the CLI's last line, which says why. Lines with the echoed code or the link are skipped: both are secret. */
function signInError(output: string, code = ''): UserError {
  const lines = output.split(/[\r\n]+/).map((line) => line.trim());
  const last = lines.findLast((line) => line && !line.includes('https://') && !(code && line.includes(code)));
  return new UserError(`The sign-in failed${last ? ` ("${last.slice(0, 200)}")` : ''}. ${START_AGAIN}`);
}

export function createSignInRelay(
  accountAdmin: Pick<AccountAdmin, 'signIn'>,
  log: Logger,
  limits = RELAY_LIMITS,
): SignInRelay {
  const open = new Map<string, { pending: PendingSignIn; done: Promise<ConfiguredAccount> }>();
  let isStopped = false;

  async function runLogin(login: LoginCommand, pending: PendingSignIn, onLink: () => void): Promise<void> {
    const { aborter } = pending;
    function onOutput(): void {
      const output = pending.terminal?.output() ?? '';
      pending.link ??= findLink(output);
      if (pending.link) onLink();
      // After a malformed code the CLI may wait for another, which would otherwise end in a timeout.
      if (pending.code && /invalid code.*\r?\n/i.test(output)) aborter.abort(signInError(output, pending.code));
    }
    pending.terminal = await openLoginTerminal(login, { signal: aborter.signal, onOutput, log });
    const succeeded = await pending.terminal.succeeded;
    aborter.signal.throwIfAborted();
    if (!succeeded) throw signInError(pending.terminal.output(), pending.code);
  }

  function find(id: string): { pending: PendingSignIn; done: Promise<ConfiguredAccount> } {
    const found = open.get(id);
    if (!found) throw new UserError('That sign-in is over. If its account is not listed, start it again.');
    return found;
  }

  function waiting(id: string): WaitingSignIn {
    const { name, link = '' } = find(id).pending;
    return { id, name, link };
  }

  async function cancel(id: string): Promise<void> {
    const found = open.get(id);
    found?.pending.aborter.abort(new UserError(`The sign-in was cancelled. ${START_AGAIN}`));
    await found?.done.catch(() => {});
  }

  async function begin(name: string): Promise<WaitingSignIn> {
    for (const [id, { pending }] of open) if (nameKey(pending.name) === nameKey(name)) await cancel(id);
    if (isStopped) throw new UserError('Gangline is stopping. Try again when it is back.');
    if (open.size >= limits.atOnce) {
      throw new UserError(`${limits.atOnce} sign-ins are under way. Finish one, or try again in a few minutes.`);
    }
    const id = randomUUID();
    const pending: PendingSignIn = { name, aborter: new AbortController() };
    const giveUp = (why: string): void => pending.aborter.abort(new UserError(why));
    const timer = setTimeout(giveUp, limits.lifetimeMs, `The sign-in took too long. ${START_AGAIN}`);
    let onLink = (): void => {};
    const linked = new Promise<void>((resolve) => {
      onLink = resolve;
    });
    const done = accountAdmin
      .signIn(name, (login) => runLogin(login, pending, onLink))
      .finally(() => {
        clearTimeout(timer);
        open.delete(id);
      });
    open.set(id, { pending, done });

    await settlesWithin(Promise.race([linked, done]), limits.answerMs);
    if (!pending.link)
      giveUp('The CLI showed no link to sign in at. Run `gangline account add` on the server instead.');
    if (!pending.link || !open.has(id)) await done;
    return waiting(id);
  }

  async function finish(id: string, pasted: string): Promise<ConfiguredAccount> {
    const { pending, done } = find(id);
    const code = pasted.trim();
    // It is typed into a terminal, where a control character would be a keystroke.
    if (!/^[!-~]{1,1000}$/.test(code))
      throw new UserError('Paste the whole code alone, with no spaces or line breaks.');
    // A second press of the button waits for the first.
    if (!pending.code) pending.terminal?.enter(code);
    pending.code ??= code;
    if (!(await settlesWithin(done, limits.answerMs))) {
      pending.aborter.abort(new UserError(`The CLI did not answer to the code. ${START_AGAIN}`));
    }
    return done;
  }

  async function stop(): Promise<void> {
    isStopped = true;
    await Promise.all([...open.keys()].map(cancel));
  }

  return { begin, isWaiting: (id) => open.has(id), waiting, finish, cancel, stop };
}
