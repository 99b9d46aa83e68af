import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Stage } from '../../src/pipeline/machine/story.ts';
import type { Card } from '../../src/server/board/protocol.ts';
import { STAGE_NAMES } from '../format.ts';
import { useStore } from '../state/store.ts';
import { CARD_TYPE, dragged, StoryCard } from './card.tsx';
import { effectOf, moveCard } from './moves.tsx';

const PAGE_SIZE = 50;

/** Stuck stories come first. */
function ordered(stage: Stage, cards: Card[]): Card[] {
  if (stage === 'done') return cards.toSorted((a, b) => b.enteredStageAt - a.enteredStageAt);
  return cards.toSorted((a, b) => Number(!a.status) - Number(!b.status) || a.id - b.id);
}

interface Props {
  stage: Stage;
  cards: Card[];
  /** Shown in place of cards. */
  hint: string;
  /** On a narrow screen, only this column is shown. */
  isInView: boolean;
}

export function Column({ stage, cards, hint, isInView }: Props): VNode {
  const [shown, setShown] = useState(PAGE_SIZE);
  const [isOver, setOver] = useState(false);
  const draggedCard = useStore(dragged);
  const incoming = draggedCard?.stage === stage ? undefined : draggedCard;

  function onDragOver(event: DragEvent): void {
    const card = dragged.get();
    if (!card || card.stage === stage || !event.dataTransfer?.types.includes(CARD_TYPE)) return;
    event.preventDefault();
    setOver(true);
  }

  function onDrop(event: DragEvent): void {
    event.preventDefault();
    const card = dragged.get();
    setOver(false);
    dragged.set(undefined);
    if (card) void moveCard(card, stage);
  }

  return (
    <section
      data-in-view={isInView}
      class={incoming && isOver ? 'column over' : 'column'}
      aria-label={STAGE_NAMES[stage]}
      onDragEnter={onDragOver}
      onDragOver={onDragOver}
      onDragLeave={() => setOver(false)}
      onDrop={onDrop}
    >
      <h2>
        <span class={`stage ${stage}`}>{STAGE_NAMES[stage]}</span> <span class="amount">{cards.length}</span>
      </h2>
      {incoming && isOver && <p class="drop-hint">{effectOf(incoming, stage)}</p>}
      {cards.length === 0 ? (
        <p class="column-hint">{hint}</p>
      ) : (
        <ul>
          {ordered(stage, cards)
            .slice(0, shown)
            .map((card) => (
              <StoryCard key={card.id} card={card} />
            ))}
          {cards.length > shown && (
            <li>
              <button type="button" class="more" onClick={() => setShown(shown + PAGE_SIZE)}>
                Show more ({cards.length - shown} left)
              </button>
            </li>
          )}
        </ul>
      )}
    </section>
  );
}
