import type { VNode } from 'preact';
import { isFinished, STAGES, type Stage } from '../../src/pipeline/machine/story.ts';
import type { Card } from '../../src/server/board/protocol.ts';
import { STAGE_NAMES } from '../format.ts';
import { Dialog } from '../parts/dialog.tsx';
import { ask } from '../parts/question.tsx';
import { runAndShowReply } from '../state/actions.ts';
import { cards } from '../state/live.ts';
import { createStore, useStore } from '../state/store.ts';

/** The story for which a stage is being chosen. */
export const moving = createStore<Card | undefined>(undefined);

/** An agent may have started since the drag began. An archived story has no live card. */
function latest(card: Card): Card {
  return cards.get().find(({ id }) => id === card.id) ?? card;
}

/** What a move would do, in a few words. */
export function effectOf(card: Card, to: Stage): string {
  if (isFinished({ stage: to })) return isFinished(card) ? 'Keeps its ending' : 'Closes it without a merge';
  if (to === 'backlog') return isFinished(card) ? 'Reopens it' : 'Stops it, and keeps its work';
  if (card.status) return 'It stays stuck until you free it';
  return to === 'current' ? 'A coder takes it up' : 'Its work must pass the gates';
}

/** Asks first if the move would close a story or stop an agent. */
export async function moveCard(picked: Card, to: Stage): Promise<void> {
  const card = latest(picked);
  if (to === card.stage) return;
  const closes = isFinished({ stage: to }) && !isFinished(card);
  const agent = card.work?.agent;
  if (closes || agent) {
    const answer = await ask({
      title: closes ? `Close #${card.id} without a merge?` : `Stop ${agent}?`,
      text: closes
        ? `Nothing of “${card.name}” will land. Its work is kept, and moving it to the backlog reopens it.`
        : `Moving “${card.name}” to ${STAGE_NAMES[to]} stops the agent. Its work so far is kept.`,
      confirm: closes ? 'Close the story' : 'Stop and move',
      isDanger: true,
    });
    if (answer === undefined) return;
  }
  const starts = card.stage === 'backlog' && to === 'current' && !card.status;
  await runAndShowReply(starts ? `start ${card.id}` : `move ${card.id} ${to}`, card.mark);
}

export function MoveDialog(): VNode | null {
  const picked = useStore(moving);
  useStore(cards);
  if (!picked) return null;
  const card = latest(picked);
  const close = (): void => moving.set(undefined);
  return (
    <Dialog title={`Move #${card.id} to`} onClose={close}>
      <div class="choices">
        {STAGES.filter((stage) => stage !== card.stage).map((stage, index) => (
          <button
            key={stage}
            type="button"
            data-first={index === 0 || undefined}
            onClick={() => {
              close();
              void moveCard(card, stage);
            }}
          >
            <span class={`stage ${stage}`}>{STAGE_NAMES[stage]}</span>
            <span class="quiet">{effectOf(card, stage)}</span>
          </button>
        ))}
      </div>
    </Dialog>
  );
}
