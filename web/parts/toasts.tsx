import type { VNode } from 'preact';
import type { ActionReply } from '../../src/server/board/protocol.ts';
import { createStore, useStore } from '../state/store.ts';
import { DownloadButton } from './download.tsx';
import { Icon, IconButton } from './icon.tsx';

const SHOWN_MS = 6000;
const MOST_SHOWN = 3;

const toasts = createStore<ActionReply[]>([]);

function dismiss(reply: ActionReply): void {
  toasts.set(toasts.get().filter((each) => each !== reply));
}

/** A refusal stays until it is dismissed, and so does a file, which may be the only copy. */
export function toast(reply: ActionReply): void {
  const kept = toasts.get().filter(({ ok, file }) => file || (!ok && !reply.ok));
  if (reply.text) toasts.set([...kept, reply].slice(-MOST_SHOWN));
  if (reply.ok && !reply.file) setTimeout(() => dismiss(reply), SHOWN_MS);
}

export function Toasts(): VNode {
  return (
    <div class="toasts" role="status">
      {useStore(toasts).map((reply) => (
        <div key={reply} class={reply.ok ? 'toast' : 'toast bad'}>
          <Icon name={reply.ok ? 'check' : 'alert'} />
          <div>
            <p class="lines">{reply.text}</p>
            {reply.file && <DownloadButton file={reply.file} />}
          </div>
          <IconButton icon="close" label="Dismiss" onClick={() => dismiss(reply)} />
        </div>
      ))}
    </div>
  );
}
