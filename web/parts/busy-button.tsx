import type { ComponentChildren, VNode } from 'preact';
import { useState } from 'preact/hooks';

interface Props {
  class?: string;
  label?: string;
  onPress(): Promise<unknown>;
  children: ComponentChildren;
}

/** Takes no second press until the first is answered. It is never `disabled`, which would drop the focus. */
export function BusyButton({ onPress, label, children, ...rest }: Props): VNode {
  const [isBusy, setBusy] = useState(false);
  function press(): void {
    if (isBusy) return;
    setBusy(true);
    void onPress().finally(() => setBusy(false));
  }
  return (
    <button type="button" class={rest.class} aria-label={label} aria-disabled={isBusy} onClick={press}>
      {children}
    </button>
  );
}
