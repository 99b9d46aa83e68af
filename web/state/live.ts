import type {
  BoardEvents,
  Card,
  ChatMessage,
  HistoryEntry,
  OutputEntry,
  ServiceState,
} from '../../src/server/board/protocol.ts';
import { callApi } from './api.ts';
import { createStore } from './store.ts';

const KEPT_MESSAGES = 200;
const KEPT_OUTPUT = 600;

export const connection = createStore<'connecting' | 'live' | 'lost' | 'logged-out'>('connecting');
export const cards = createStore<Card[]>([]);
/** Undefined until the first snapshot. */
export const service = createStore<ServiceState | undefined>(undefined);
/** Counts the snapshots: after one, anything that was fetched outside the event stream may be out of date. */
export const snapshots = createStore(0);
/** The output that has come through the stream, of all stories. */
export const output = createStore<OutputEntry[]>([]);
export const latestChange = createStore<HistoryEntry | undefined>(undefined);
export const messages = createStore<ChatMessage[]>([]);
export const isTyping = createStore(false);
export const unread = createStore(0);

let clockSkew = 0;
/** The service's time, to the second: the browser's own clock may be wrong. */
export const now = createStore(Date.now());
setInterval(() => now.set(Date.now() + clockSkew), 1000);

function withItem<Item extends { id: unknown }>(items: Item[], item: Item): Item[] {
  const index = items.findIndex(({ id }) => id === item.id);
  return index < 0 ? [...items, item] : items.with(index, item);
}

async function loadMessages(): Promise<void> {
  const before = new Set(messages.get());
  const stored = await callApi<ChatMessage[]>('chat').catch(() => undefined);
  const meanwhile = messages.get().filter((message) => !before.has(message));
  if (stored) messages.set(meanwhile.reduce(withItem, stored));
}

export const handlers: { [Name in keyof BoardEvents]: (data: BoardEvents[Name]) => void } = {
  snapshot(state): void {
    cards.set(state.stories);
    service.set(state.service);
    output.set(state.output);
    snapshots.set(snapshots.get() + 1);
    isTyping.set(false);
    void loadMessages();
  },
  story: (card) => cards.set(withItem(cards.get(), card)),
  removed: ({ id }) => cards.set(cards.get().filter((card) => card.id !== id)),
  history: latestChange.set,
  output: (entry) => output.set([...output.get(), entry].slice(-KEPT_OUTPUT)),
  service: service.set,
  message(message): void {
    const isNew = !messages.get().some(({ id }) => id === message.id);
    messages.set(withItem(messages.get(), message).slice(-KEPT_MESSAGES));
    if (isNew && message.from === 'bot') unread.set(unread.get() + 1);
  },
  typing: (data) => isTyping.set(data.isTyping),
  ping({ at }): void {
    clockSkew = at - Date.now();
    now.set(at);
  },
};
