import type { VNode } from 'preact';
import { useLayoutEffect, useState } from 'preact/hooks';
import type { Stage } from '../../src/pipeline/machine/story.ts';
import type { Card, ServiceState } from '../../src/server/board/protocol.ts';
import { count, STAGE_NAMES } from '../format.ts';
import { BusyButton } from '../parts/busy-button.tsx';
import { Icon } from '../parts/icon.tsx';
import { runAndShowReply } from '../state/actions.ts';
import { cards } from '../state/live.ts';
import { chatPane } from '../state/preferences.ts';
import { storyLink } from '../state/route.ts';
import { useStore } from '../state/store.ts';
import { NewStory } from '../story/new-story.tsx';
import { Column } from './column.tsx';
import { COLUMNS, keepCardFocus } from './keyboard.ts';

function hintsFor(baseBranch: string): Record<(typeof COLUMNS)[number], string> {
  return {
    backlog: 'New stories wait here until you start them.',
    current: 'Start a story, and a coder works on it here.',
    qa: 'Finished work is tested and reviewed here.',
    merge: `Work that passed waits here to land on ${baseBranch}.`,
    done: 'Stories stay here for four hours, and are then archived.',
  };
}

function Summary({ all }: { all: Card[] }): VNode {
  const running = all.filter(({ work }) => work).length;
  const stuck = all.filter(({ status }) => status).length;
  return (
    <p class="quiet summary">
      {running > 0 ? `${running} running` : 'Nothing is running'}
      {stuck > 0 && (
        <>
          {' '}
          · <strong class="attention">{count(stuck, 'needs', 'need')} you</strong>
        </>
      )}
    </p>
  );
}

function Welcome({ baseBranch, onNew }: { baseBranch: string; onNew(): void }): VNode {
  return (
    <div class="welcome">
      <h2>Write your first story</h2>
      <p class="quiet">
        Say what you want changed. A coder makes the change, your tests check it, and it lands on{' '}
        <code>{baseBranch}</code> as one commit.
      </p>
      <div class="buttons">
        <button type="button" class="primary" onClick={onNew}>
          Write a story
        </button>
        <button type="button" onClick={() => chatPane.set('open')}>
          Talk it over in chat
        </button>
      </div>
    </div>
  );
}

export function BoardPage({ service: { baseBranch, paused, workers } }: { service: ServiceState }): VNode {
  const all = useStore(cards);
  const [filter, setFilter] = useState('');
  const [isWriting, setWriting] = useState(false);
  // A phone shows one column at a time, and opens on the one that matters most.
  const [inView, setInView] = useState<Stage>(
    () => (all.find(({ status }) => status) ?? all.find(({ work }) => work))?.stage ?? 'backlog',
  );
  useLayoutEffect(keepCardFocus());

  const wanted = filter.trim().toLowerCase();
  const found = all.filter(({ id, name, type }) => `#${id} ${name} ${type}`.toLowerCase().includes(wanted));
  const number = Number(/^#?(\d+)$/.exec(wanted)?.[1]);
  const inStage = (stage: Stage): Card[] => found.filter((card) => card.stage === stage);
  const hints = hintsFor(baseBranch);

  return (
    <div class="board">
      <div class="page-head">
        <h1>Board</h1>
        <Summary all={all} />
        <div class="buttons">
          <input
            type="search"
            aria-label="Find a story"
            placeholder="Find a story"
            value={filter}
            onInput={(event) => setFilter(event.currentTarget.value)}
          />
          {!paused && (
            <BusyButton onPress={() => runAndShowReply('pause')}>
              <Icon name="pause" /> Pause
            </BusyButton>
          )}
          <button type="button" class="primary" onClick={() => setWriting(true)}>
            <Icon name="plus" /> New story
          </button>
        </div>
      </div>
      {workers.length === 0 && (
        <p class="banner warn">
          <span>
            No worker is running, so started stories wait. Run <code>gangline worker</code>.
          </span>
        </p>
      )}
      {number > 0 && !all.some(({ id }) => id === number) && (
        <p class="banner">
          #{number} is not on the board. <a href={storyLink(number)}>Look in the archive</a>
        </p>
      )}
      {all.length === 0 && <Welcome baseBranch={baseBranch} onNew={() => setWriting(true)} />}
      <div class="stage-switch">
        {COLUMNS.map((stage) => (
          <button key={stage} type="button" aria-pressed={stage === inView} onClick={() => setInView(stage)}>
            {STAGE_NAMES[stage]} <span class="amount">{inStage(stage).length}</span>
            {inStage(stage).some(({ status }) => status) && <Icon name="alert" />}
          </button>
        ))}
      </div>
      <div class="columns">
        {COLUMNS.map((stage) => (
          <Column
            key={stage}
            stage={stage}
            cards={inStage(stage)}
            hint={wanted ? 'No match.' : hints[stage]}
            isInView={stage === inView}
          />
        ))}
      </div>
      <p id="board-keys" class="keys">
        Arrow keys go from card to card. <kbd>Shift</kbd> with <kbd>←</kbd> or <kbd>→</kbd> moves one, and <kbd>M</kbd>{' '}
        asks where to.
      </p>
      {isWriting && (
        <NewStory
          onClose={() => setWriting(false)}
          onAdded={() => {
            setFilter('');
            setInView('backlog');
          }}
        />
      )}
    </div>
  );
}
