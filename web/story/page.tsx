import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { isInFlight } from '../../src/pipeline/machine/story.ts';
import type { Card, StoryDetail } from '../../src/server/board/protocol.ts';
import { Progress, Stuck, TypeTag } from '../board/card-state.tsx';
import { moveCard, moving } from '../board/moves.tsx';
import { count, STAGE_NAMES } from '../format.ts';
import { BusyButton } from '../parts/busy-button.tsx';
import { Empty, Pending } from '../parts/empty.tsx';
import { Icon } from '../parts/icon.tsx';
import { ask } from '../parts/question.tsx';
import { Code, RichText } from '../parts/rich-text.tsx';
import { Elapsed } from '../parts/time.tsx';
import { toast } from '../parts/toasts.tsx';
import { pressCommandButton, runAndShowReply } from '../state/actions.ts';
import { useLoaded } from '../state/api.ts';
import { cards, snapshots } from '../state/live.ts';
import { storyLink } from '../state/route.ts';
import { useStore } from '../state/store.ts';
import { Diff } from './diff.tsx';
import { drafts, setDraft } from './drafts.ts';
import { Editor } from './editor.tsx';
import { OutputLog } from './output.tsx';
import { Cost, History } from './side.tsx';

const TABS = { '': 'Story', output: 'Agent output', gates: 'Gates', diff: 'Diff' };

async function remove({ id, name, mark }: Card): Promise<void> {
  const text = `“${name}” and its file are removed. You are offered a copy of the file.`;
  if ((await ask({ title: `Delete #${id}?`, text, confirm: 'Delete', isDanger: true })) === undefined) return;
  if ((await runAndShowReply(`delete ${id}`, mark)).ok) location.hash = '/';
}

function Actions({ card, onEdit }: { card: Card; onEdit(): void }): VNode {
  const { id, stage, status, work } = card;
  const tell = { label: 'Tell', command: `tell ${id}`, asks: `What should ${work?.agent} know?` };
  return (
    <div class="buttons">
      {stage === 'backlog' && !status && (
        <BusyButton class="primary" onPress={() => moveCard(card, 'current')}>
          <Icon name="play" /> Start
        </BusyButton>
      )}
      {work?.agent && <BusyButton onPress={() => pressCommandButton(tell)}>Tell the agent</BusyButton>}
      {isInFlight(card) && !status && <BusyButton onPress={() => runAndShowReply(`stop ${id}`)}>Stop</BusyButton>}
      <button type="button" onClick={onEdit}>
        Edit
      </button>
      <button type="button" onClick={() => moving.set(card)}>
        Move
      </button>
      <BusyButton class="danger" onPress={() => remove(card)}>
        Delete
      </BusyButton>
    </div>
  );
}

function Tab({ tab, detail }: { tab: string; detail: StoryDetail }): VNode {
  const { card, body, report, output, path, commit } = detail;
  const { id } = card;
  if (tab === 'diff') return <Diff id={id} commit={commit} />;
  if (tab === 'output') {
    return (
      <OutputLog key={tab} id={id} of="agents" stored={output}>
        <Empty title="No agent output">
          What an agent says and does shows here as it happens, and is kept for two weeks.
        </Empty>
      </OutputLog>
    );
  }
  if (tab === 'gates') {
    return (
      <OutputLog key={tab} id={id} of="scripts" stored={output}>
        <Empty title="No gate output">
          When a coder finishes, your gates test its work, and the end of their output shows here.
        </Empty>
      </OutputLog>
    );
  }
  return (
    <div class="story-text">
      {body.children.length > 0 ? (
        <RichText tree={body} />
      ) : (
        <Empty title="Only a title so far">A coder does better with a description and acceptance criteria.</Empty>
      )}
      {report && (
        <section class="report">
          <h2>{card.type === 'spike' ? 'Findings' : 'The coder’s report'}</h2>
          <RichText tree={report} />
        </section>
      )}
      <p class="quiet path">
        <code>{path}</code>
      </p>
    </div>
  );
}

export function StoryPage({ id, tab = '' }: { id: number; tab?: string }): VNode {
  const live = useStore(cards).find((card) => card.id === id);
  // Reloads after an edit, because an archived story has no live card that would change.
  const [edits, setEdits] = useState(0);
  const draft = useStore(drafts)[id];
  const version = JSON.stringify([live, useStore(snapshots), edits]);
  const { value: detail, error } = useLoaded<StoryDetail>(`stories/${id}`, version);

  const back = (
    <a class="back" href="#/">
      <Icon name="back" /> Board
    </a>
  );
  function closeEditor(): void {
    setDraft(id, undefined);
    setEdits(edits + 1);
  }
  // Shown even without the story, which may have been deleted while the person was editing it.
  const editor = draft && <Editor key="editor" id={id} draft={draft} onClose={closeEditor} />;
  if (!detail)
    return (
      <div class="page">
        {back}
        <h1 class="unseen">Story {id}</h1>
        <Pending error={error} />
        {editor}
      </div>
    );
  const card = live ?? detail.card;

  function edit(): void {
    if (detail?.source) setDraft(id, { original: detail.source, text: detail.source.text });
    else
      toast({
        ok: false,
        text: `This story holds what looks like a secret, which is masked here. Edit ${detail?.path}.`,
      });
  }

  return (
    <div class="page">
      {back}
      {error && <Pending error={error} />}
      <div class="story-head">
        <div class="story-title">
          <h1>
            <span class="number">#{id}</span> {card.name}
          </h1>
          <div class="story-facts">
            <span class={`stage ${card.stage}`}>{STAGE_NAMES[card.stage]}</span>
            <TypeTag card={card} />
            {card.retries > 0 && <span class="tag">{count(card.retries, 'retry', 'retries')}</span>}
            {card.dependsOn.map((other) => (
              <a key={other} href={storyLink(other)}>
                After #{other}
              </a>
            ))}
            <Progress card={card} />
            {card.work && (
              <span class="quiet">
                <Elapsed since={card.work.since} />
              </span>
            )}
          </div>
        </div>
        <Actions card={card} onEdit={edit} />
      </div>
      <Stuck card={card}>{detail.stuckOutput && <Code>{detail.stuckOutput}</Code>}</Stuck>
      <div class="story-body">
        <div class="panel flush">
          <nav class="tabs" aria-label="Parts of the story">
            {Object.entries(TABS).map(([name, label]) => (
              <a key={name} href={storyLink(id, name)} aria-current={name === tab ? 'page' : undefined}>
                {label}
              </a>
            ))}
          </nav>
          <Tab tab={tab} detail={detail} />
        </div>
        <div class="stack">
          <Cost detail={detail} />
          <History entries={detail.history} />
        </div>
      </div>
      {editor}
    </div>
  );
}
