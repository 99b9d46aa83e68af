import type { VNode } from 'preact';

/** How much of a cap is spent. Hidden from screen readers, because the amounts are beside it as text. */
export function Meter({ value, cap }: { value: number; cap: number }): VNode {
  const share = cap > 0 ? Math.min(1, value / cap) : 0;
  return (
    <div class={share >= 0.8 ? 'meter warn' : 'meter'} aria-hidden="true">
      <div style={{ width: `${share * 100}%` }} />
    </div>
  );
}
