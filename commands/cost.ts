import type { CommandReply } from '../src/chat/command.ts';
import { type Block, bold, type Inline, line } from '../src/chat/message.ts';
import type { Share, Spend } from '../src/cost/ledger-port.ts';
import { dollars } from '../src/cost/money.ts';
import { UserError } from '../src/errors.ts';
import type { PipelinePort } from '../src/pipeline/pipeline-port.ts';
import { title } from '../src/pipeline/wording.ts';
import { DAY, HOUR, parseDuration, tidy } from '../src/timers/time-words.ts';
import { type Arg, optional, type Read, storyNumber } from './support/args.ts';
import { defineCommand, type Supplies } from './support/command.ts';
import { count, reply, section } from './support/reply.ts';

const SHOWN = 5;
const LONGEST_PERIOD = 90 * DAY;

type Scope = { id: number } | { periodMs: number };

const storyOrPeriod: Arg<Scope> = {
  usage: 'N | 7d',
  wanted: 'a story number, or a period from 1h to 90d',
  read(text): Read<Scope> {
    const periodMs = parseDuration(tidy(text));
    if (periodMs) return periodMs >= HOUR && periodMs <= LONGEST_PERIOD ? [{ periodMs }, ''] : null;
    const story = storyNumber.read(text);
    return story && [{ id: story[0] }, story[1]];
  },
};

function total({ usd, estimatedUsd }: Spend): Inline {
  return [bold(dollars(usd)), estimatedUsd > 0 && ` (${dollars(estimatedUsd)} of it estimated)`];
}

function splits({ byAgent, byModel, byAccount }: Spend): Block {
  const split = (heading: string, shares: Share[]): Block =>
    section(
      heading,
      shares.map(({ name, usd }) => `${dollars(usd)} ${name}`),
      SHOWN,
    );
  return [split('By agent', byAgent), split('By model', byModel), split('By account', byAccount)];
}

/** Money spent outlives the story that it was spent on. */
async function label(pipeline: PipelinePort, id: number): Promise<Inline> {
  try {
    return title(await pipeline.story(id));
  } catch (error) {
    if (error instanceof UserError) return `#${id}`;
    throw error;
  }
}

async function storyCost(
  { pipeline, ledger }: Pick<Supplies, 'pipeline' | 'ledger'>,
  id: number,
): Promise<CommandReply> {
  const [story, spend] = await Promise.all([pipeline.story(id), ledger.storySpend(id)]);
  return reply({ storyId: id, ...spend }, line`${title(story)} has cost ${total(spend)}.`, splits(spend));
}

async function periodCost(
  { pipeline, ledger }: Pick<Supplies, 'pipeline' | 'ledger'>,
  periodMs: number,
  now: number,
): Promise<CommandReply> {
  const spend = await ledger.spendSince(now - periodMs, now);
  const stories = await Promise.all(
    spend.byStory.map(async ({ id, usd }, rank) => [dollars(usd), ' ', rank < SHOWN && (await label(pipeline, id))]),
  );
  const period =
    periodMs > DAY && periodMs % DAY === 0 ? count(periodMs / DAY, 'day') : count(Math.round(periodMs / HOUR), 'hour');
  return reply(
    { since: new Date(now - periodMs).toISOString(), ...spend },
    line`${total(spend)} spent in the last ${period}.`,
    section('Top stories', stories, SHOWN),
    splits(spend),
  );
}

export const cost = defineCommand({
  name: 'cost',
  summary: 'Show what was spent in 24 hours, in another period, or on one story',
  readOnly: true,
  examples: ['cost 7d', 'cost 42'],
  args: [optional(storyOrPeriod)],
  run({ pipeline, ledger, request }, [scope = { periodMs: DAY }]): Promise<CommandReply> {
    return 'id' in scope
      ? storyCost({ pipeline, ledger }, scope.id)
      : periodCost({ pipeline, ledger }, scope.periodMs, request.receivedAt);
  },
});
