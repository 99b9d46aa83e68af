import type { VNode } from 'preact';
import { dollars } from '../src/agents/cost/money.ts';
import type { ServiceState } from '../src/server/board/protocol.ts';
import { count } from './format.ts';
import { BusyButton } from './parts/busy-button.tsx';
import { Icon, IconButton, type IconName } from './parts/icon.tsx';
import { runAndShowReply } from './state/actions.ts';
import { goToLogin } from './state/api.ts';
import { connection, service, unread } from './state/live.ts';
import { chatPane, closeChatIfCovering, isDark, toggleTheme } from './state/preferences.ts';
import { route } from './state/route.ts';
import { useStore } from './state/store.ts';

const CONNECTION = { connecting: 'Connecting', live: 'Live', lost: 'Reconnecting', 'logged-out': 'Logged out' };

function problemCount({ accounts, transports, problems, workers }: ServiceState): number {
  const expired = accounts.filter(({ status }) => status === 'expired');
  return expired.length + transports.filter(({ up }) => !up).length + problems.length + Number(workers.length === 0);
}

function Badge({ amount, meaning }: { amount: number; meaning: string }): VNode | null {
  if (amount === 0) return null;
  return (
    <span class="badge">
      {amount}
      <span class="unseen"> {meaning}</span>
    </span>
  );
}

export function Header(): VNode {
  const state = useStore(service);
  const status = useStore(connection);
  const [page = ''] = useStore(route);
  const isChatOpen = useStore(chatPane) === 'open';
  const unreadCount = Math.max(useStore(unread), state?.permissions.length ?? 0);
  const dark = useStore(isDark);
  const here = page === 'spend' || page === 'service' ? page : '';

  const link = (to: string, icon: IconName, name: string, badge?: VNode): VNode => (
    <a href={`#/${to}`} aria-current={here === to ? 'page' : undefined} onClick={closeChatIfCovering}>
      <Icon name={icon} /> {name} {badge}
    </a>
  );

  return (
    <header class="top">
      <a class="brand" href="#/">
        <img src="/board/assets/icon.svg" alt="Gangline" width="26" height="26" />
        <span>{state?.project}</span>
      </a>
      <nav aria-label="Pages">
        {link('', 'board', 'Board')}
        {link('spend', 'spend', 'Spend')}
        {link('service', 'service', 'Service', <Badge amount={state ? problemCount(state) : 0} meaning="to fix" />)}
        <button
          type="button"
          id="chat-toggle"
          aria-expanded={isChatOpen}
          onClick={() => chatPane.set(isChatOpen ? 'closed' : 'open')}
        >
          <Icon name="chat" /> Chat <Badge amount={isChatOpen ? 0 : unreadCount} meaning="new" />
        </button>
      </nav>
      <div class="top-facts">
        {state && (
          <span class="today">
            <strong>{dollars(state.spentTodayUsd)}</strong> today
          </span>
        )}
        <span class={`connection ${status}`}>{CONNECTION[status]}</span>
        <IconButton
          icon={dark ? 'sun' : 'moon'}
          label={`Use the ${dark ? 'light' : 'dark'} theme`}
          onClick={toggleTheme}
        />
      </div>
    </header>
  );
}

/** What holds up the work, on every page. */
export function Banners(): VNode {
  const state = useStore(service);
  const status = useStore(connection);
  const isChatOpen = useStore(chatPane) === 'open';
  const requests = state?.permissions.length ?? 0;
  return (
    <div class="banners" role="status">
      {status === 'lost' && (
        <p class="banner warn">
          Gangline is not answering, so this page may be out of date. It will catch up by itself.
        </p>
      )}
      {status === 'logged-out' && (
        <p class="banner bad">
          Your login has ended.
          <button type="button" class="small" onClick={goToLogin}>
            Log in again
          </button>
        </p>
      )}
      {state?.paused && (
        <p class="banner warn">
          The pipeline is paused: nothing new starts or lands.
          <BusyButton class="small" onPress={() => runAndShowReply('resume')}>
            Resume
          </BusyButton>
        </p>
      )}
      {requests > 0 && !isChatOpen && (
        <p class="banner warn">
          {count(requests, 'permission request is', 'permission requests are')} waiting for an answer.
          <button type="button" class="small" onClick={() => chatPane.set('open')}>
            Answer
          </button>
        </p>
      )}
    </div>
  );
}
