import { type Address, API, TERMINAL } from '../chat/address.ts';

/** Each call of the API and each run of the terminal has an address of its own, though the same person is talking. */
export function isLocal({ transport }: Address): boolean {
  return transport === API || transport === TERMINAL;
}

/** Names the conversation that an address belongs to. What is said in private never joins a room's. */
export function placeOf(where: Address): string {
  if (isLocal(where)) return where.transport;
  const within = where.private ? `private/${where.private.user}` : `thread/${where.thread ?? ''}`;
  return `${where.transport}/${where.conversation}/${within}`;
}
