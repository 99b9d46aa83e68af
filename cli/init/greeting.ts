import { randomUUID } from 'node:crypto';
import type { BotConfig } from '../../config/types.ts';
import type { Address } from '../../src/chat/address.ts';
import { code, message, line as sentence } from '../../src/chat/message.ts';
import { messageOf, UserError } from '../../src/errors.ts';
import { failed, ok, warning } from '../doctor/finding.ts';
import { Interrupted, interruptible } from '../interrupt.ts';
import type { Answers, Line, Platform } from '../platforms/platform.ts';
import { withProgress } from '../progress.ts';
import { withLine } from './line.ts';
import { pair } from './pairing.ts';
import { draftBot } from './platform-settings.ts';
import type { Step } from './step.ts';

const HELLO = message(sentence`Gangline is connected. Once the service is running, send ${code('help')} here.`);

async function sayHello({ dialog }: Step, line: Line, to: Address): Promise<boolean> {
  for (;;) {
    try {
      await withProgress('Sending a message', () => line.transport().send(to, HELLO, { id: randomUUID() }));
      dialog.report('transports', [ok(`Sent a message to ${to.conversation}.`)]);
      return true;
    } catch (error) {
      dialog.report('transports', [failed(`No message reached ${to.conversation}. ${messageOf(error)}`)]);
      if (!(await dialog.ask?.yes('Send it again?'))) return false;
    }
  }
}

/** Adds the owner by a one-time code, and gives the place that they wrote from. */
async function admitOwner(step: Step, platform: Platform, line: Line, bot: BotConfig): Promise<Address | undefined> {
  const { ask } = step.dialog;
  const sender = ask && (await pair(line, platform, bot, ask));
  if (!sender) return undefined;
  const { user, replyTo } = sender;
  const { transport, conversation } = replyTo;
  const answers: Answers = { [platform.peopleKey]: [user], ...platform.listing?.(conversation) };
  const draft = await draftBot(step, platform.name, answers);
  await draft.save();
  const added = Object.entries(answers).map(([key, value]) => `${value} to ${platform.name}.${key}`);
  step.dialog.report('bot', [ok(`Added ${added.join(', and ')}.`)]);
  await line.apply(draft.bot);
  return (await platform.afterPairing?.(line, draft.bot, sender)) ?? { transport, conversation };
}

/** Lets the owner in if they are there to send a code, and proves the connection with a message. */
export async function greet(step: Step, platform: Platform, bot: BotConfig): Promise<boolean> {
  const { dialog, flags, projectId, host } = step;
  const { name, peopleKey } = platform;
  const { people, places } = platform.lists(bot);
  const wantsCode =
    dialog.ask && !flags.allow && (people.length === 0 || (await dialog.ask.yes('Add someone by a one-time code?')));
  if (!wantsCode && people.length === 0) {
    dialog.report('bot', [warning(`Nobody may give commands yet. Use --allow, or fill in ${name}.${peopleKey}.`)]);
  }
  if (!wantsCode && places.length === 0) {
    dialog.report('transports', [
      warning('No message was sent. Once the service is running, write `status` to the bot.'),
    ]);
    return true;
  }

  async function use(line: Line): Promise<boolean> {
    await platform.enter?.(line, bot, wantsCode ? dialog.ask : undefined);
    const owner = wantsCode && (await admitOwner(step, platform, line, bot));
    if (wantsCode && !owner) return false;
    const sent: boolean[] = [];
    for (const to of owner ? [owner] : places.map((conversation) => ({ transport: name, conversation }))) {
      sent.push(await sayHello(step, line, to));
    }
    return sent.every(Boolean);
  }

  return interruptible((signal) => withLine({ name, bot, projectId, host, signal }, use)).catch((error: unknown) => {
    if (error instanceof Interrupted || !(error instanceof UserError)) throw error;
    dialog.report('transports', [failed(error.message)]);
    return false;
  });
}
