import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { DiffView } from '../../src/server/board/protocol.ts';
import { count } from '../format.ts';
import { Empty, Pending } from '../parts/empty.tsx';
import { useLoaded } from '../state/api.ts';

/** Longer files start folded, and are not drawn until they are opened. */
const MOST_LINES_OPEN = 400;
const MOST_FILES_OPEN = 20;
const HUNK = /^@@ -(\d+)(?:,\d+)? \+(\d+)/;
const KINDS: Record<string, string> = { '+': 'added', '-': 'removed', ' ': 'kept' };

interface Line {
  kind: string;
  before?: number;
  after?: number;
  text: string;
}

function linesOf(section: string): Line[] {
  const all = section.replace(/\n$/, '').split('\n');
  const firstHunk = all.findIndex((text) => HUNK.test(text));
  // Before the first hunk, only what the file's heading does not say: a mode, or that it is binary.
  const head = all
    .slice(0, firstHunk < 0 ? undefined : firstHunk)
    .filter((text) => !/^(diff|index|---|\+\+\+) /.test(text));
  let [before, after] = [0, 0];
  const body = (firstHunk < 0 ? [] : all.slice(firstHunk)).map((text): Line => {
    const hunk = HUNK.exec(text);
    if (hunk) [before, after] = [Number(hunk[1]), Number(hunk[2])];
    const kind = KINDS[text.charAt(0)];
    if (!kind) return { kind: 'note', text };
    return {
      kind,
      text,
      before: kind === 'added' ? undefined : before++,
      after: kind === 'removed' ? undefined : after++,
    };
  });
  return [...head.map((text) => ({ kind: 'note', text })), ...body];
}

/** One for each file, in git's order. A file that changes its type has two, under the same first line. */
function sectionsOf(patch: string): string[][] {
  const byHeading = new Map<string, string[]>();
  for (const section of patch.split(/(?<=\n)(?=diff --git )/)) {
    const heading = section.slice(0, section.indexOf('\n'));
    byHeading.set(heading, [...(byHeading.get(heading) ?? []), section]);
  }
  return [...byHeading.values()];
}

function Stat({ added, removed }: { added: number; removed: number }): VNode {
  return (
    <span class="stat">
      <span class="good">+{added}</span> <span class="bad">−{removed}</span>
    </span>
  );
}

function FileDiff({
  file,
  sections,
  index,
}: {
  file: DiffView['files'][number];
  sections: string[];
  index: number;
}): VNode {
  const [isOpen, setOpen] = useState(index < MOST_FILES_OPEN && file.added + file.removed <= MOST_LINES_OPEN);
  return (
    <details class="file" open={isOpen} onToggle={(event) => setOpen(event.currentTarget.open)}>
      <summary>
        <code>
          {file.renamedFrom && `${file.renamedFrom} → `}
          {file.path}
        </code>
        {file.isBinary ? <span class="stat">binary</span> : <Stat {...file} />}
      </summary>
      {isOpen &&
        sections.flatMap(linesOf).map(({ kind, before, after, text }, at) => (
          <div key={at} class={`line ${kind}`}>
            <span>{before}</span>
            <span>{after}</span>
            <pre>{text}</pre>
          </div>
        ))}
    </details>
  );
}

export function Diff({ id, commit }: { id: number; commit: string | null }): VNode {
  const { value, error } = useLoaded<DiffView>(`stories/${id}/diff`, String(commit));
  if (!value || error) return <Pending error={error} />;
  const { files, patch, range } = value;
  if (files.length === 0) return <Empty title="No change yet">A coder’s work shows here each time it is saved.</Empty>;
  const total = (side: 'added' | 'removed'): number => files.reduce((sum, file) => sum + file[side], 0);
  const sections = sectionsOf(patch ?? '');
  return (
    <div class="diff">
      <p class="quiet">
        {count(files.length, 'file')} changed <Stat added={total('added')} removed={total('removed')} />
      </p>
      {patch === null && (
        <p class="banner">
          <span>
            The patch is too long to show here. Run <code>git diff {range?.join(' ')}</code>.
          </span>
        </p>
      )}
      {files.map((file, index) => (
        <FileDiff key={file.path} {...{ file, index }} sections={sections[index] ?? []} />
      ))}
    </div>
  );
}
