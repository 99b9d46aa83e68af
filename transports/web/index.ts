import { type Address, WEB } from '../../src/chat/address.ts';
import type { Message } from '../../src/chat/messages/message.ts';
import { toPlainText } from '../../src/chat/messages/plain-text.ts';
import { type Delivery, type Receive, type Transport, Unavailable, Undeliverable } from '../../src/chat/transport.ts';
import type { Database } from '../../src/infra/redis/database.ts';
import type { BoardFeed } from '../../src/server/board/feed.ts';
import type { ChatMessage } from '../../src/server/board/protocol.ts';
import type { ChatPane } from '../../src/server/board/routes.ts';
import { openTranscript } from './transcript.ts';

const LONGEST_MESSAGE = 20_000;
const LONGEST_FILE = 200_000;

/** Everyone who is logged in holds the same token, so they share one conversation. */
const HERE: Address = { transport: WEB, conversation: 'board' };

export interface WebTransportOptions {
  db: Database;
  feed: Pick<BoardFeed, 'publish' | 'hasListeners'>;
  redact(text: string): string;
}

/** The board's chat pane. Its routes check the cookie, so whoever reaches `hear` is an operator. */
export function createWebTransport({ db, feed, redact }: WebTransportOptions): Transport & ChatPane {
  const transcript = openTranscript(db);
  let receive: Receive | undefined;

  async function show(content: Omit<ChatMessage, 'at'>): Promise<void> {
    const message = { ...content, at: Date.now() };
    await transcript.put(message);
    feed.publish('message', message);
  }

  function say(id: string, tree: Message, { buttons }: Delivery): Promise<void> {
    return show({ id, from: 'bot', text: toPlainText(tree), tree, buttons });
  }

  return {
    name: WEB,
    address: HERE,
    messages: transcript.read,
    async hear({ id, text, pressed }): Promise<void> {
      if (!receive) throw new Unavailable('Gangline is starting or stopping. Try again in a moment.');
      const incoming = { id: `${WEB}:${id}`, user: WEB, replyTo: HERE };
      await Promise.all([
        show({ id: incoming.id, from: 'person', text: redact(text) }),
        receive(pressed ? { ...incoming, text: pressed.answer, pressed: pressed.value } : { ...incoming, text }),
      ]);
    },
    start(given): void {
      receive = given;
    },
    async stop(): Promise<void> {
      receive = undefined;
    },
    roleOf: () => 'operator',
    // Progress already shows in the board's columns. A notice that needs a person is kept even if nobody is watching.
    destinations: (level) => (level === 'attention' || (level === 'outcome' && feed.hasListeners()) ? [HERE] : []),
    fits: (message) => toPlainText(message).length <= LONGEST_MESSAGE,
    takesButtons: () => true,
    send: (_to, message, delivery) => say(delivery.id, message, delivery).then(() => delivery.id),
    edit: (_to, messageId, message, delivery) => say(messageId, message, delivery),
    async sendFile(_to, file, { id }): Promise<void> {
      if (file.text.length > LONGEST_FILE) throw new Undeliverable('The file is too long for the chat pane.');
      await show({ id, from: 'bot', text: file.name, file });
    },
    typing: async (_to, isTyping) => feed.publish('typing', { isTyping }),
    health: () => ({ up: true }),
  };
}
