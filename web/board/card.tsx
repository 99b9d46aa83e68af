import type { VNode } from 'preact';
import { dollars } from '../../src/agents/cost/money.ts';
import { isInFlight } from '../../src/pipeline/machine/story.ts';
import type { Card } from '../../src/server/board/protocol.ts';
import { BusyButton } from '../parts/busy-button.tsx';
import { Icon, IconButton } from '../parts/icon.tsx';
import { Ago, Elapsed } from '../parts/time.tsx';
import { output } from '../state/live.ts';
import { storyLink } from '../state/route.ts';
import { createStore, useStore } from '../state/store.ts';
import { Progress, Stuck, TypeTag } from './card-state.tsx';
import { onCardKey } from './keyboard.ts';
import { moveCard, moving } from './moves.tsx';

/** Distinguishes a card from a file or some text that is dragged over the board. */
export const CARD_TYPE = 'application/x-gangline-story';
export const dragged = createStore<Card | undefined>(undefined);

function LatestOutput({ id, since }: { id: number; since: number }): VNode | null {
  const latest = useStore(output).findLast(({ storyId, at }) => storyId === id && at >= since);
  return latest ? <p class="latest">{latest.text.slice(0, 200)}</p> : null;
}

export function StoryCard({ card }: { card: Card }): VNode {
  const { id, name, stage, status, work, retries, costUsd, dependsOn } = card;

  function onDragStart({ dataTransfer }: DragEvent): void {
    dataTransfer?.setData(CARD_TYPE, String(id));
    if (dataTransfer) dataTransfer.effectAllowed = 'move';
    dragged.set(card);
  }

  return (
    <li class="card" data-status={status} draggable onDragStart={onDragStart} onDragEnd={() => dragged.set(undefined)}>
      <div class="card-head">
        <span class="number">#{id}</span>
        <TypeTag card={card} />
        {retries > 0 && isInFlight(card) && <span class="tag">retry {retries}</span>}
        {stage === 'backlog' &&
          dependsOn.map((other) => (
            <span key={other} class="tag">
              after #{other}
            </span>
          ))}
        <IconButton icon="move" label={`Move #${id}`} onClick={() => moving.set(card)} />
      </div>
      <h3>
        <a
          id={`card-${id}`}
          href={storyLink(id)}
          draggable={false}
          aria-describedby="board-keys"
          onKeyDown={(event) => onCardKey(event, card)}
        >
          {name}
        </a>
      </h3>
      <Progress card={card} />
      {work && <LatestOutput id={id} since={work.since} />}
      <Stuck card={card} />
      <div class="card-foot">
        {work ? <Elapsed since={work.since} /> : <Ago at={card.enteredStageAt} />}
        {costUsd > 0 && <span class="cost">{dollars(costUsd)}</span>}
        {stage === 'backlog' && !status && (
          <BusyButton class="small" label={`Start #${id}`} onPress={() => moveCard(card, 'current')}>
            <Icon name="play" /> Start
          </BusyButton>
        )}
      </div>
    </li>
  );
}
