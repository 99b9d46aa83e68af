import { createStore } from './store.ts';

const parts = (): string[] => location.hash.split('/').slice(1);

/** `#/stories/42/diff` is ['stories', '42', 'diff']. */
export const route = createStore(parts());
addEventListener('hashchange', () => route.set(parts()));

export function storyLink(id: number, tab?: string): string {
  return `#/stories/${id}${tab ? `/${tab}` : ''}`;
}
