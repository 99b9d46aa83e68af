import type { VNode } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import { MoveDialog } from './board/moves.tsx';
import { BoardPage } from './board/page.tsx';
import { ChatPane } from './chat/pane.tsx';
import { Banners, Header } from './header.tsx';
import { Pending } from './parts/empty.tsx';
import { Questions } from './parts/question.tsx';
import { Toasts } from './parts/toasts.tsx';
import { ServicePage } from './service/page.tsx';
import { SpendPage } from './spend/page.tsx';
import { cards, latestChange, service } from './state/live.ts';
import { chatPane } from './state/preferences.ts';
import { route } from './state/route.ts';
import { useStore } from './state/store.ts';
import { StoryPage } from './story/page.tsx';

function Page(): VNode {
  const [page, id, tab] = useStore(route);
  const state = useStore(service);
  if (!state) return <Pending />;
  if (page === 'stories') return <StoryPage key={id} id={Number(id)} tab={tab} />;
  if (page === 'spend') return <SpendPage service={state} />;
  if (page === 'service') return <ServicePage service={state} />;
  return <BoardPage service={state} />;
}

/** Announces to a screen reader that a card has moved or is stuck. */
function ScreenReaderAnnouncer(): VNode {
  const entry = useStore(latestChange);
  const isNew = entry?.type === 'moved' || entry?.type === 'stuck';
  return (
    <p class="unseen" aria-live="polite">
      {isNew && `Story ${entry.storyId}: ${entry.text}`}
    </p>
  );
}

export function App(): VNode {
  const main = useRef<HTMLElement>(null);
  const state = useStore(service);
  const waiting = useStore(cards).filter(({ status }) => status).length + (state?.permissions.length ?? 0);
  const [page = '', id = ''] = useStore(route);
  const pageKey = `${page}/${id}`;
  const shown = useRef(pageKey);

  useEffect(() => {
    const parts = [page === 'stories' && `#${id}`, state?.project, 'Gangline'].filter(Boolean);
    document.title = `${waiting > 0 ? `(${waiting}) ` : ''}${parts.join(' · ')}`;
  }, [page, id, state?.project, waiting]);

  useEffect(() => {
    if (shown.current === pageKey) return;
    shown.current = pageKey;
    main.current?.scrollTo({ top: 0 });
    main.current?.focus();
  }, [pageKey]);

  return (
    <div class="app">
      <Header />
      <main ref={main} tabIndex={-1}>
        <Banners />
        <Page />
      </main>
      {useStore(chatPane) === 'open' && <ChatPane />}
      <MoveDialog />
      <Questions />
      <Toasts />
      <ScreenReaderAnnouncer />
    </div>
  );
}
