import type { ComponentChildren, VNode } from 'preact';

export function Empty({ title, children }: { title: string; children?: ComponentChildren }): VNode {
  return (
    <div class="empty">
      <p class="empty-title">{title}</p>
      {children && <p>{children}</p>}
    </div>
  );
}

/** Shown while something is loading, or if it failed to load. */
export function Pending({ error }: { error?: string }): VNode {
  return error ? (
    <p class="banner bad" role="alert">
      {error}
    </p>
  ) : (
    <p class="empty loading">Loading…</p>
  );
}
