import type { ComponentChildren, VNode } from 'preact';

export function Empty({ title, children }: { title: string; children?: ComponentChildren }): VNode {
  return (
    <div class="empty">
      <p class="empty-title">{title}</p>
      {children && <p>{children}</p>}
    </div>
  );
}

/** Stands in for what is being read, or could not be. */
export function Pending({ error }: { error?: string }): VNode {
  return error ? (
    <p class="banner bad" role="alert">
      {error}
    </p>
  ) : (
    <p class="empty loading">Loading…</p>
  );
}
