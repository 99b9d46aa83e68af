import { bold, type Inline } from './message.ts';

export function title({ id, name }: { id: number; name: string }): Inline {
  return bold(`#${id} ${name}`);
}
