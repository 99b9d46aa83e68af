import type { StoryDetail } from '../../src/server/board/protocol.ts';
import { createStore } from '../state/store.ts';

export type EditableText = NonNullable<StoryDetail['source']>;

export interface StoryDraft {
  /** The text and revision that the editing began with. */
  original: EditableText;
  text: string;
}

/** By story id. They outlive the story's page, so that leaving it loses nothing. */
export const drafts = createStore<Record<number, StoryDraft | undefined>>({});

export function setDraft(id: number, draft: StoryDraft | undefined): void {
  drafts.set({ ...drafts.get(), [id]: draft });
}

export function isChanged(draft: StoryDraft | undefined): boolean {
  return draft?.text !== draft?.original.text;
}

addEventListener('beforeunload', (event) => Object.values(drafts.get()).some(isChanged) && event.preventDefault());
