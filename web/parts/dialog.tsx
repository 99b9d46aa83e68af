import type { ComponentChildren, VNode } from 'preact';
import { useId, useLayoutEffect, useRef } from 'preact/hooks';
import { IconButton } from './icon.tsx';

interface DialogProps {
  title: string;
  isWide?: boolean;
  /** Called on Escape and by the close button. The dialog stays open until it is no longer rendered. */
  onClose(): void;
  children: ComponentChildren;
}

export function Dialog({ title, isWide, onClose, children }: DialogProps): VNode {
  const dialog = useRef<HTMLDialogElement>(null);
  const heading = useId();
  useLayoutEffect(() => {
    const element = dialog.current;
    element?.showModal();
    element?.querySelector<HTMLElement>('[data-first]')?.focus();
    // Closing is what gives the focus back.
    return () => element?.close();
  }, []);

  function onKeyDown(event: KeyboardEvent): void {
    if (event.key === 'Enter' && (event.ctrlKey || event.metaKey))
      dialog.current?.querySelector('form')?.requestSubmit();
    if (event.key !== 'Escape') return;
    event.preventDefault();
    onClose();
  }

  return (
    <dialog
      ref={dialog}
      class={isWide ? 'wide' : ''}
      aria-labelledby={heading}
      onKeyDown={onKeyDown}
      onCancel={(event) => {
        event.preventDefault();
        onClose();
      }}
    >
      <div class="dialog-head">
        <h2 id={heading}>{title}</h2>
        <IconButton icon="close" label="Close" onClick={onClose} />
      </div>
      {children}
    </dialog>
  );
}

interface FormProps {
  confirm: string;
  isDanger?: boolean;
  isBusy?: boolean;
  error?: string;
  onSubmit(): void;
  onCancel(): void;
  children: ComponentChildren;
}

export function DialogForm({ confirm, isDanger, isBusy, error, onSubmit, onCancel, children }: FormProps): VNode {
  function submit(event: Event): void {
    event.preventDefault();
    if (!isBusy) onSubmit();
  }
  return (
    <form onSubmit={submit}>
      {children}
      {error && (
        <p class="banner bad" role="alert">
          {error}
        </p>
      )}
      <div class="dialog-foot">
        <button type="button" data-first={isDanger || undefined} onClick={onCancel}>
          Cancel
        </button>
        <button type="submit" class={isDanger ? 'primary danger' : 'primary'} aria-disabled={isBusy}>
          {confirm}
        </button>
      </div>
    </form>
  );
}
