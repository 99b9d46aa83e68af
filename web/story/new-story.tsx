import type { VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import { STORY_TYPES, type StoryType } from '../../src/pipeline/machine/story.ts';
import { capitalised } from '../format.ts';
import { Dialog, DialogForm } from '../parts/dialog.tsx';
import { toast } from '../parts/toasts.tsx';
import { runCommand } from '../state/actions.ts';
import { newId } from '../state/api.ts';
import { createStore, useStore } from '../state/store.ts';

const BLANK = { type: 'story' as StoryType, name: '', body: '' };
const EXAMPLE = 'What should change, and why?\n\n## Acceptance criteria\n\n- [ ] What must be true when it is done';

/** Kept outside the component, so that closing the dialog loses nothing. */
const draft = createStore(BLANK);

export function NewStory({ onClose, onAdded }: { onClose(): void; onAdded(): void }): VNode {
  const story = useStore(draft);
  const [isBusy, setBusy] = useState(false);
  const [error, setError] = useState<string>();
  // The same text keeps its id, so a second try after a lost answer adds no second story.
  const request = useMemo(() => ({ id: newId(), text: `create ${story.type} ${story.name}\n${story.body}` }), [story]);
  const change = (part: Partial<typeof BLANK>): void => draft.set({ ...draft.get(), ...part });

  async function add(): Promise<void> {
    setBusy(true);
    const reply = await runCommand(request.text, request);
    setBusy(false);
    if (!reply.ok) return setError(reply.text);
    draft.set(BLANK);
    toast(reply);
    onAdded();
    onClose();
  }

  return (
    <Dialog title="New story" isWide onClose={onClose}>
      <DialogForm confirm="Add to the backlog" {...{ isBusy, error }} onSubmit={add} onCancel={onClose}>
        <div class="field-row">
          <label>
            Title
            <input
              data-first
              required
              pattern=".*\S.*"
              maxLength={200}
              value={story.name}
              onInput={(event) => change({ name: event.currentTarget.value })}
            />
          </label>
          <label>
            Type
            <select value={story.type} onChange={(event) => change({ type: event.currentTarget.value as StoryType })}>
              {STORY_TYPES.map((type) => (
                <option key={type} value={type}>
                  {capitalised(type)}
                </option>
              ))}
            </select>
          </label>
        </div>
        <label>
          Description
          <textarea
            rows={10}
            placeholder={EXAMPLE}
            value={story.body}
            onInput={(event) => change({ body: event.currentTarget.value })}
          />
        </label>
        <p class="quiet">Markdown. The coder reads all of it.</p>
      </DialogForm>
    </Dialog>
  );
}
