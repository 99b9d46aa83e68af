import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { StoryDetail } from '../../src/server/board/protocol.ts';
import { Dialog, DialogForm } from '../parts/dialog.tsx';
import { ask } from '../parts/question.tsx';
import { Code } from '../parts/rich-text.tsx';
import { toast } from '../parts/toasts.tsx';
import { runCommand } from '../state/actions.ts';
import { callApi } from '../state/api.ts';
import { drafts, type EditableText, isChanged, type StoryDraft, setDraft } from './drafts.ts';

export function Editor({ id, draft, onClose }: { id: number; draft: StoryDraft; onClose(): void }): VNode {
  const { original, text } = draft;
  /** Someone else's version, once the person has been shown it. Only then can saving replace it. */
  const [conflicting, setConflicting] = useState<EditableText>();
  const [isBusy, setBusy] = useState(false);
  const [error, setError] = useState<string>();

  // A draft is kept after leaving the page only if it has changes.
  useEffect(() => () => isChanged(drafts.get()[id]) || setDraft(id, undefined), [id]);

  async function save(): Promise<void> {
    const { revision } = conflicting ?? original;
    setBusy(true);
    const reply = await runCommand(`edit ${id} ${revision}\n${text}`);
    if (reply.ok) {
      toast(reply);
      return onClose();
    }
    const present = (await callApi<StoryDetail>(`stories/${id}`).catch(() => undefined))?.source;
    if (present && present.revision !== revision) setConflicting(present);
    setError(reply.text);
    setBusy(false);
  }

  async function leave(): Promise<void> {
    const question = { title: 'Discard your changes?', confirm: 'Discard', isDanger: true };
    if (!isChanged(draft) || (await ask(question)) !== undefined) onClose();
  }

  return (
    <Dialog title={`Edit #${id}`} isWide onClose={leave}>
      <DialogForm
        confirm={conflicting ? 'Replace it with mine' : 'Save'}
        {...{ isBusy, error }}
        onSubmit={save}
        onCancel={leave}
      >
        <label>
          The story’s file
          <textarea
            data-first
            required
            class="source"
            rows={conflicting ? 9 : 18}
            spellcheck={false}
            value={text}
            onInput={(event) => setDraft(id, { original, text: event.currentTarget.value })}
          />
        </label>
        {conflicting ? (
          <div class="conflicting">
            <p>
              <strong>The file now reads as below.</strong> Copy what you want to keep into your version.
            </p>
            <Code>{conflicting.text}</Code>
          </div>
        ) : (
          <p class="quiet">
            The front matter takes <code>name</code>, <code>depends_on</code>, <code>agent</code>, <code>qa</code> and{' '}
            <code>max_budget_usd</code>.
          </p>
        )}
      </DialogForm>
    </Dialog>
  );
}
