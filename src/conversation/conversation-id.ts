import { type Address, API, TERMINAL } from '../chat/address.ts';

/** True for the API and the terminal, where the same person gets a new address with every call or run. */
export function isLocal({ transport }: Address): boolean {
  return transport === API || transport === TERMINAL;
}

/** The id of the conversation that an address belongs to. Private replies get their own, apart from the room's. */
export function conversationIdOf(where: Address): string {
  if (isLocal(where)) return where.transport;
  const within = where.private ? `private/${where.private.user}` : `thread/${where.thread ?? ''}`;
  return `${where.transport}/${where.conversation}/${within}`;
}
