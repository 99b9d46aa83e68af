import { App, type Logger as BoltLogger, type Receiver } from '@slack/bolt';
import type { Receive } from '../../src/chat/transport.ts';
import { fromEvent, fromSlashCommand } from './incoming.ts';
import { isListenedTo, type SlackSettings } from './settings.ts';

/** Resolves, with any text for the sender, only once the payload may be acknowledged. */
export type Dispatch = (payload: Record<string, unknown>) => Promise<string | undefined>;

export interface ListenerOptions {
  settings(): SlackSettings;
  botUser(): string | undefined;
  receive: Receive;
  logger: BoltLogger;
}

/** Bolt's own receivers acknowledge an event before its listener has stored it, so payloads are fed in by hand. */
const NO_RECEIVER: Receiver = { init: () => undefined, start: async () => undefined, stop: async () => undefined };

export function createDispatch({ settings, botUser, receive, logger }: ListenerOptions): Dispatch {
  // No token: with one, Bolt would call Slack before each listener until it answers.
  const app = new App({
    receiver: NO_RECEIVER,
    authorize: async () => ({}),
    convoStore: false,
    ignoreSelf: false,
    logger,
  });

  app.event(/^(message|app_mention)$/, async ({ body }) => {
    const incoming = fromEvent(body, settings(), botUser());
    if (incoming) await receive(incoming);
  });

  app.command(/^\//, async ({ body, ack }) => {
    const incoming = fromSlashCommand(body);
    const channel = incoming.replyTo.conversation;
    if ((await receive(incoming)) === 'stored') await ack();
    else if (isListenedTo(settings(), channel))
      await ack(`You may not give me commands here. My owner can add ${incoming.user} to slack.allowed_users.`);
    else await ack(`I do not listen in this channel. My owner can add ${channel} to slack.channel_ids.`);
  });

  return async (body) => {
    let answer: string | undefined;
    await app.processEvent({
      body,
      ack: async (text) => {
        if (typeof text === 'string') answer = text;
      },
    });
    return answer;
  };
}
