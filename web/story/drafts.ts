import type { StoryDetail } from '../../src/server/board/protocol.ts';
import { createStore } from '../state/store.ts';

export type Source = NonNullable<StoryDetail['source']>;

export interface Draft {
  /** What the editing began with. */
  original: Source;
  text: string;
}

/** By story id. They outlive the story's page, so that leaving it loses nothing. */
export const drafts = createStore<Record<number, Draft | undefined>>({});

export function setDraft(id: number, draft: Draft | undefined): void {
  drafts.set({ ...drafts.get(), [id]: draft });
}

export function isChanged(draft: Draft | undefined): boolean {
  return draft?.text !== draft?.original.text;
}

addEventListener('beforeunload', (event) => Object.values(drafts.get()).some(isChanged) && event.preventDefault());
