import { setTimeout as sleep } from 'node:timers/promises';
import type { Result, Row } from '../frame/row.ts';
import { interleave, median } from '../frame/sampling.ts';
import type { Scope } from '../frame/scope.ts';
import { type Peers, preparePeers } from '../harness/peers.ts';
import { createProject } from '../harness/project.ts';
import type { Server } from '../harness/server.ts';
import { type Question, type Slack, startSlack } from '../harness/slack.ts';

/** Gangline keeps to Slack's pace of about one message a second in each. */
const CHANNELS = Array.from({ length: 1000 }, (_, index) => `C${index}`);
/** Writers mostly meet different stories, as people would. */
const STORIES = { read: 5, written: 50 };
const AT_ONCE = 32;
const WARM_UP_COMMANDS = 1500;
/** Lets the work that follows a reply end before the next command, or the next contender's turn. */
const REST_MS = { command: 4, round: 700 };

interface Command {
  text(number: number): string;
  /** What Gangline's reply must hold. A peer's must hold the command's text. */
  answer: string;
}

const READ: Command = { text: () => 'status', answer: `${STORIES.read} in the backlog` };
const WRITE: Command = {
  text: (number) => `budget ${(number % STORIES.written) + 1} ${number}`,
  answer: 'may now cost',
};

/** Sends one command, and gives the milliseconds until its reply. */
type Ask = (as?: Question['as']) => Promise<number>;

async function inParallel(count: number, send: () => Promise<unknown>): Promise<void> {
  let left = count;
  async function sender(): Promise<void> {
    while (left-- > 0) await send();
  }
  await Promise.all(Array.from({ length: AT_ONCE }, sender));
}

/** Warms the server up with that command. */
async function askerFor(slack: Slack, { url }: Server, command: Command, { echoes = false } = {}): Promise<Ask> {
  let sent = 0;
  const ask: Ask = async (as = 'mention') => {
    const [text, channel = ''] = [command.text(++sent), CHANNELS[sent % CHANNELS.length]];
    const reply = await slack.ask({ url, as, channel, text });
    if (!reply.text.includes(echoes ? text : command.answer)) throw new Error(`"${text}" got: ${reply.text}`);
    return reply.ms;
  };
  await inParallel(WARM_UP_COMMANDS, () => ask(sent % 2 ? 'mention' : 'slash'));
  return ask;
}

async function startGangline(scope: Scope, stories: number, command: Command): Promise<Ask> {
  const project = await createProject(scope, {
    bot: { commands_per_minute: 1_000_000 },
    // Otherwise each new story would be announced in every channel.
    slack: { channel_ids: CHANNELS, notify: 'attention' },
  });
  for (let id = 1; id <= stories; id++) project.addStory(id);
  return askerFor(project.slack, await project.serve(), command);
}

async function peerStarter(scope: Scope): Promise<(name: keyof Peers) => Promise<Ask>> {
  const slack = await startSlack(scope);
  const peers = await preparePeers(scope, slack);
  return async (name) => askerFor(slack, await peers[name](), READ, { echoes: true });
}

async function medianReply(ask: Ask, as: Question['as']): Promise<number> {
  const times: number[] = [];
  while (times.length < 50) {
    times.push(await ask(as));
    await sleep(REST_MS.command);
  }
  return median(times);
}

async function perSecond(ask: Ask): Promise<number> {
  const count = 1000;
  await sleep(REST_MS.round);
  const began = performance.now();
  await inParallel(count, ask);
  return (count * 1000) / (performance.now() - began);
}

export const reply: Row = {
  name: 'reply',
  async measure(scope): Promise<Result[]> {
    const gangline = await startGangline(scope, STORIES.read, READ);
    const start = await peerStarter(scope);
    const [chatSdk, bolt] = [await start('chatSdk'), await start('bolt')];
    const results: Result[] = [];
    for (const as of ['mention', 'slash'] as const) {
      const times = await interleave(
        { rounds: 15, warmUp: 1 },
        {
          gangline: () => medianReply(gangline, as),
          chatSdk: () => medianReply(chatSdk, as),
          bolt: () => medianReply(bolt, as),
        },
      );
      const measure = `\`status\` as a ${as === 'slash' ? 'slash command' : as}, to its reply, p50`;
      const line: Result = { measure, unit: 'ms', samples: times.gangline };
      results.push(
        { ...line, baseline: { name: 'Chat SDK', samples: times.chatSdk } },
        { ...line, baseline: { name: 'Bolt', samples: times.bolt }, atMost: 3 },
      );
    }
    const writer = await startGangline(scope, STORIES.written, WRITE);
    const times = await interleave(
      { rounds: 5, warmUp: 1 },
      { gangline: () => medianReply(writer, 'slash'), chatSdk: () => medianReply(chatSdk, 'slash') },
    );
    const measure = '`budget`, which writes, as a slash command, to its reply, p50';
    return [
      ...results,
      { measure, unit: 'ms', samples: times.gangline, baseline: { name: 'Chat SDK', samples: times.chatSdk } },
    ];
  },
};

export const throughput: Row = {
  name: 'throughput',
  async measure(scope): Promise<Result[]> {
    const reader = await startGangline(scope, STORIES.read, READ);
    const writer = await startGangline(scope, STORIES.written, WRITE);
    const start = await peerStarter(scope);
    const [chatSdk, bolt] = [await start('chatSdk'), await start('bolt')];
    const rates = await interleave(
      { rounds: 15, warmUp: 1 },
      {
        reads: () => perSecond(reader),
        writes: () => perSecond(writer),
        chatSdk: () => perSecond(chatSdk),
        bolt: () => perSecond(bolt),
      },
    );
    const lines: Result[] = [
      { measure: 'Commands a second that read (`status`)', unit: '/s', samples: rates.reads },
      { measure: 'Commands a second that write (`budget`)', unit: '/s', samples: rates.writes },
    ];
    return lines.flatMap((line): Result[] => [
      { ...line, baseline: { name: 'Chat SDK', samples: rates.chatSdk }, atMost: 1 / 0.9 },
      { ...line, baseline: { name: 'Bolt', samples: rates.bolt } },
    ]);
  },
};
