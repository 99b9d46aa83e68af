import { App, type Logger as BoltLogger, type Receiver, type webApi } from '@slack/bolt';
import type { Receive, TransportOptions } from '../../src/chat/transport.ts';
import { BUTTON_ID, type ButtonPress, DIALOG_ID, fromButtonPress, fromDialog } from './buttons.ts';
import { fromEvent, fromSlashCommand } from './incoming.ts';
import { isListenedTo, roleOf, type SlackSettings } from './settings.ts';

/** The text that an acknowledgement shows to the sender of a slash command, and to nobody else. */
export type AckText = string | undefined;

/** Resolves only once the payload may be acknowledged. */
export type Dispatch = (payload: Record<string, unknown>) => Promise<AckText>;

export interface ListenerOptions extends Pick<TransportOptions<unknown>, 'isAmbient'> {
  settings(): SlackSettings;
  botUser(): string | undefined;
  receive: Receive;
  client: webApi.WebClient;
  logger: BoltLogger;
}

/**
 * Bolt's own receivers acknowledge an event before its listener has stored it, so payloads are passed to `processEvent`
 * directly.
 */
const NO_RECEIVER: Receiver = { init: () => undefined, start: async () => undefined, stop: async () => undefined };

export function createDispatch({ settings, botUser, isAmbient, receive, client, logger }: ListenerOptions): Dispatch {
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
    if (incoming && (!incoming.overheard || (await isAmbient?.(incoming.replyTo)))) await receive(incoming);
  });

  app.command(/^\//, async ({ body, ack }) => {
    const incoming = fromSlashCommand(body);
    const channel = incoming.replyTo.conversation;
    if ((await receive(incoming)) === 'stored') await ack();
    else if (isListenedTo(settings(), channel))
      await ack(`You may not give me commands here. My owner can add ${incoming.user} to slack.allowed_users.`);
    else await ack(`I do not listen in this channel. My owner can add ${channel} to slack.channel_ids.`);
  });

  /** If no dialog opens, the press is stored without an answer, and is then refused or asked about in a message. */
  async function opensDialog({ incoming, dialog }: ButtonPress): Promise<boolean> {
    if (!dialog || roleOf(settings(), incoming.user, incoming.replyTo.conversation) !== 'operator') return false;
    return client.views.open(dialog).then(
      () => true,
      () => false,
    );
  }

  app.action(BUTTON_ID, async ({ body }) => {
    const press = fromButtonPress(body);
    if (press && !(await opensDialog(press))) await receive(press.incoming);
  });

  app.view(DIALOG_ID, async ({ body }) => {
    const incoming = fromDialog(body);
    if (incoming) await receive(incoming);
  });

  return async (body) => {
    let answer: AckText;
    await app.processEvent({
      body,
      ack: async (given) => {
        answer = given;
      },
    });
    return answer;
  };
}
