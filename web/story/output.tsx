import type { ComponentChildren, VNode } from 'preact';
import type { OutputEntry } from '../../src/server/board/protocol.ts';
import { useFollowEnd } from '../parts/follow-end.ts';
import { localDate, Time } from '../parts/time.tsx';
import { output } from '../state/live.ts';
import { useStore } from '../state/store.ts';

const SCRIPTS = ['gate', 'setup', 'teardown'];

const keyOf = ({ at, source, text }: OutputEntry): string => `${at} ${source} ${text}`;

interface Props {
  id: number;
  of: 'agents' | 'scripts';
  /** As it was when the page was read. The stream adds to it. */
  stored: OutputEntry[];
  /** Shown if there is none. */
  children: ComponentChildren;
}

export function OutputLog({ id, of, stored, children }: Props): VNode {
  const log = useFollowEnd<HTMLDivElement>();
  const streamed = useStore(output).filter(({ storyId, at }) => storyId === id && at >= (stored[0]?.at ?? 0));
  const all = new Map([...stored, ...streamed].map((entry) => [keyOf(entry), entry]));
  const entries = [...all].filter(([, { source }]) => SCRIPTS.includes(source) === (of === 'scripts'));
  if (entries.length === 0) return <>{children}</>;
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: it scrolls, so the keyboard must be able to reach it.
    <div class="output" ref={log} role="log" aria-live="off" aria-label="Output" tabIndex={0}>
      {entries.map(([key, { at, source, text }]) => (
        <div key={key} class="output-entry">
          <Time at={at}>{localDate(at, 'second')}</Time>
          <span class="output-source">{source}</span>
          <pre>{text.trim()}</pre>
        </div>
      ))}
    </div>
  );
}
