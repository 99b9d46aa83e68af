import { STAGES } from '../../src/pipeline/machine/story.ts';
import type { Card } from '../../src/server/board/protocol.ts';
import { moveCard, moving } from './moves.tsx';

export const COLUMNS = STAGES.filter((stage) => stage !== 'archived');

const STEPS: Record<string, [across: number, down: number]> = {
  ArrowLeft: [-1, 0],
  ArrowRight: [1, 0],
  ArrowUp: [0, -1],
  ArrowDown: [0, 1],
};

function focusNeighbour(link: HTMLElement, across: number, down: number): void {
  const columns = [...document.querySelectorAll('.column')]
    .map((column) => [...column.querySelectorAll<HTMLElement>('h3 a')])
    .filter((links) => links.length > 0);
  const own = columns.findIndex((links) => links.includes(link));
  const links = columns[own + across] ?? [];
  links[Math.min((columns[own]?.indexOf(link) ?? 0) + down, links.length - 1)]?.focus();
}

export function onCardKey(event: KeyboardEvent, card: Card): void {
  const step = STEPS[event.key];
  if (event.ctrlKey || event.metaKey || event.altKey || !(step || event.key === 'm')) return;
  event.preventDefault();
  if (!step) moving.set(card);
  else if (!event.shiftKey) focusNeighbour(event.currentTarget as HTMLElement, ...step);
  else {
    const to = COLUMNS[STAGES.indexOf(card.stage) + step[0]];
    // A key that is held down must not rush a story through the stages.
    if (to && !event.repeat) void moveCard(card, to);
  }
}

/** A card that changes columns is a new element. Call this before rendering, and its result after. */
export function keepCardFocus(): () => void {
  const id = document.activeElement?.closest('.card')?.querySelector('h3 a')?.id;
  return () => {
    if (id && document.activeElement === document.body) document.getElementById(id)?.focus({ preventScroll: true });
  };
}
