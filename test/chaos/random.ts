import { createHash } from 'node:crypto';

export type Random = ReturnType<typeof createRandom>;

/** Each name has a sequence of its own, so that what one part draws never depends on how far another has got. */
export function createRandom(...name: (string | number)[]) {
  let drawn = 0;
  const next = () => createHash('sha256').update(`${name}:${drawn++}`).digest().readUInt32BE() / 2 ** 32;
  return {
    between: (least: number, most: number) => least + Math.floor(next() * (most - least + 1)),
    pick: <T>(items: readonly T[]) => items[Math.floor(next() * items.length)],
    shuffle: <T>(items: T[]) =>
      items
        .map((item) => ({ item, place: next() }))
        .sort((a, b) => a.place - b.place)
        .map(({ item }) => item),
  };
}
