import { z } from 'zod';
import { commandIn } from '../../src/chat/inbox/addressing.ts';
import type { RoomEvent } from './events.ts';

const UNREADABLE = new Map([
  ['m.audio', 'voice note'],
  ['m.image', 'picture'],
  ['m.video', 'video'],
  ['m.file', 'file'],
  ['m.location', 'location'],
]);

const messageContent = z.object({
  msgtype: z.string(),
  body: z.string(),
  formatted_body: z.string().catch(''),
  'm.mentions': z.object({ user_ids: z.array(z.unknown()) }).catch({ user_ids: [] }),
  'm.new_content': z.unknown().optional(),
  'm.relates_to': z
    .object({
      rel_type: z.string().optional(),
      event_id: z.string().optional(),
      is_falling_back: z.boolean().optional(),
      'm.in_reply_to': z.object({ event_id: z.string() }).optional(),
    })
    .nullish(),
});

/** What a person wrote, as far as it can be parsed without knowing the room. */
export interface ParsedMessage {
  text: string;
  /** How the text names the bot: by its id, or by the label of a pill. */
  mentions: string[];
  /** The bot is in `m.mentions`. */
  pingsBot: boolean;
  thread?: string;
  /** The event that this one was written in reply to. */
  quoted?: string;
  unreadable?: string;
}

export interface RoomContext {
  /** Its `display_name`, and its name in the room. */
  botNames: string[];
  isDirect: boolean;
  isAmbient: boolean;
  /** Who wrote the quoted message, or else the thread's first one. */
  answers?: 'bot' | 'other';
}

function linksTo(href: string, userId: string): boolean {
  const target = /^(?:https:\/\/matrix\.to\/#\/(?:@|%40)|matrix:u\/)([^?]+)/.exec(href)?.[1];
  return target === userId.slice(1) || target === encodeURIComponent(userId.slice(1));
}

function pillLabels(html: string, text: string, userId: string): string[] {
  const links = html
    .split('</mx-reply>')
    .at(-1)
    ?.matchAll(/<a [^<>]{0,200}?href=["']([^"'<>]+)["'][^<>]*>([^<]+)<\/a>/g);
  return [...(links ?? [])]
    .flatMap(([, href = '', label = '']) => (linksTo(href, userId) ? label.trim().replaceAll('&amp;', '&') : []))
    .filter((label) => label && text.includes(label));
}

/** Undefined for events that are never commands: notices, which are what bots send, and edits. */
export function readMessage(event: RoomEvent, botId: string): ParsedMessage | undefined {
  const content = event.type === 'm.room.message' ? messageContent.safeParse(event.content).data : undefined;
  if (!content) return undefined;
  const relation = content['m.relates_to'];
  const unreadable = UNREADABLE.get(content.msgtype);
  if (relation?.rel_type === 'm.replace' || content['m.new_content']) return undefined;
  if (content.msgtype !== 'm.text' && !unreadable) return undefined;

  const parent = relation?.['m.in_reply_to']?.event_id;
  const thread = relation?.rel_type === 'm.thread' ? relation.event_id : undefined;
  const text = (parent ? content.body.replace(/^(?:>.*(?:\n|$))+/, '') : content.body)
    // Some clients write a pill as a Markdown link.
    .replace(/\[[^[\]]*\]\(([^\s()]+)\)/g, (link, href) => (linksTo(href, botId) ? botId : link));
  const namesId = text.match(/@[^\s:@]+:[\w.-]*\w(?::\d+)?/g)?.includes(botId);
  return {
    text,
    mentions: [...(namesId ? [botId] : []), ...pillLabels(content.formatted_body, text, botId)],
    pingsBot: content['m.mentions'].user_ids.includes(botId),
    thread,
    quoted: thread && relation?.is_falling_back ? undefined : parent,
    unreadable,
  };
}

/** The command's text, which is empty if it is unreadable. Undefined if the message is not for the bot. */
export function commandOf(
  parsed: ParsedMessage,
  { botNames, isDirect, isAmbient, answers }: RoomContext,
): string | undefined {
  // Some clients copy the mentions of the message that they quote.
  const isPinged = parsed.pingsBot && !(parsed.quoted && answers === 'other');
  const isForBot = isDirect || isPinged || answers === 'bot';
  if (parsed.unreadable) return isForBot ? '' : undefined;

  const read = (displayName: string, implied: boolean): string | undefined =>
    commandIn(parsed.text, { displayName, mentions: parsed.mentions, implied });
  // With the names "Gangline" and "Gangline Bot", only removing the longer one leaves the right command.
  const names = botNames.toSorted((first, second) => second.length - first.length);
  const named = names.find((name) => commandIn(parsed.text, { displayName: name, mentions: [], implied: false }));
  return read(named ?? '', isForBot || isAmbient);
}
