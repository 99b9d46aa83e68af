import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { createStore, useStore } from '../state/store.ts';
import { Dialog, DialogForm } from './dialog.tsx';

interface Question {
  title: string;
  text?: string;
  /** The label of a text field, if the answer needs one. */
  field?: string;
  confirm: string;
  isDanger?: boolean;
}

type OpenQuestion = Question & { settle(answer?: string): void };

const open = createStore<OpenQuestion | undefined>(undefined);

/** Resolves to the person's text, '' for a plain yes, or undefined if they cancel. */
export function ask(question: Question): Promise<string | undefined> {
  return new Promise((resolve) => {
    function settle(answer?: string): void {
      open.set(undefined);
      resolve(answer);
    }
    open.set({ ...question, settle });
  });
}

function QuestionDialog({ title, text, field, confirm, isDanger, settle }: OpenQuestion): VNode {
  const [answer, setAnswer] = useState('');
  return (
    <Dialog title={title} onClose={() => settle()}>
      <DialogForm {...{ confirm, isDanger }} onSubmit={() => settle(answer.trim())} onCancel={() => settle()}>
        {text && <p class="lines">{text}</p>}
        {field && (
          <label>
            {field}
            <textarea
              data-first
              required
              rows={3}
              value={answer}
              onInput={(event) => setAnswer(event.currentTarget.value)}
            />
          </label>
        )}
      </DialogForm>
    </Dialog>
  );
}

export function Questions(): VNode | null {
  const question = useStore(open);
  return question ? <QuestionDialog key={question} {...question} /> : null;
}
