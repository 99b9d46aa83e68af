import { dollars } from '../src/agents/cost/money.ts';
import { drawTrend, lastDays } from '../src/agents/cost/trend.ts';
import type { CommandReply } from '../src/chat/command.ts';
import { bold, codeBlock, type Inline, line } from '../src/chat/messages/message.ts';
import { title } from '../src/chat/messages/story-title.ts';
import { DAY, HOUR, normaliseTimeText, parseDuration } from '../src/infra/time/time-words.ts';
import type { PipelinePort } from '../src/pipeline/pipeline-port.ts';
import { budgetOf } from '../src/pipeline/planning/next-step.ts';
import { storyName } from '../src/server/inspect/cost-csv.ts';
import { type Arg, optional, type Read, storyNumber } from './support/args.ts';
import { defineCommand, type Uses } from './support/command.ts';
import { count, reply, section } from './support/reply.ts';
import { billingBreakdown, SHARES_SHOWN, spendBreakdowns, spendTotal } from './support/spend-report.ts';

const MAX_PERIOD_MS = 90 * DAY;
const TREND_DAYS = { least: 7, most: 14 };

type Scope = { id: number } | { periodMs: number };
type Sources = Uses<'pipeline' | 'ledger' | 'config'>;

const storyOrPeriod: Arg<Scope> = {
  usage: 'N | 7d',
  wanted: 'a story number, or a period from 1h to 90d',
  read(text): Read<Scope> {
    const periodMs = parseDuration(normaliseTimeText(text));
    if (periodMs) return periodMs >= HOUR && periodMs <= MAX_PERIOD_MS ? [{ periodMs }, ''] : null;
    const story = storyNumber.read(text);
    return story && [{ id: story[0] }, story[1]];
  },
};

async function label(pipeline: Pick<PipelinePort, 'story'>, id: number): Promise<Inline> {
  const name = await storyName(pipeline, id);
  return name === undefined ? `#${id}` : title({ id, name });
}

async function storyCost({ pipeline, ledger, config }: Sources, id: number): Promise<CommandReply> {
  const [story, spend] = await Promise.all([pipeline.story(id), ledger.storySpend(id)]);
  const capUsd = budgetOf(story, config());
  return reply(
    { storyId: id, ...spend, capUsd },
    line`${title(story)} has used ${spendTotal(spend)} of its ${dollars(capUsd)} cap.`,
    billingBreakdown(spend),
    spendBreakdowns(spend),
  );
}

async function periodCost({ pipeline, ledger, config }: Sources, periodMs: number, now: number): Promise<CommandReply> {
  const { timezone, dailyBudgetUsd } = config();
  const days = Math.min(Math.max(Math.ceil(periodMs / DAY), TREND_DAYS.least), TREND_DAYS.most);
  const [spend, byDay] = await Promise.all([
    ledger.spendSince(now - periodMs, now),
    lastDays(ledger, days, now, timezone),
  ]);
  const stories = await Promise.all(
    spend.byStory.map(async ({ id, usd }, rank) => [
      dollars(usd),
      ' ',
      rank < SHARES_SHOWN && (await label(pipeline, id)),
    ]),
  );
  const period =
    periodMs > DAY && periodMs % DAY === 0 ? count(periodMs / DAY, 'day') : count(Math.round(periodMs / HOUR), 'hour');
  return reply(
    { since: new Date(now - periodMs).toISOString(), ...spend, byDay, dailyCapUsd: dailyBudgetUsd },
    line`${spendTotal(spend)} ${spend.byBilling.billed === spend.usd ? 'spent' : 'used'} in the last ${period}.`,
    billingBreakdown(spend),
    section('Top stories', stories, SHARES_SHOWN),
    spendBreakdowns(spend),
    byDay.some(({ usd }) => usd > 0) && [
      line`${bold('By day')} (${timezone}, capped at ${dollars(dailyBudgetUsd)})`,
      codeBlock(drawTrend(byDay)),
    ],
  );
}

export const cost = defineCommand({
  name: 'cost',
  summary: 'Show what was spent in 24 hours, in another period, or on one story',
  readOnly: true,
  examples: ['cost 7d', 'cost 42'],
  args: [optional(storyOrPeriod)],
  uses: ['pipeline', 'ledger', 'config', 'request'],
  run({ pipeline, ledger, config, request }, [scope = { periodMs: DAY }]): Promise<CommandReply> {
    return 'id' in scope
      ? storyCost({ pipeline, ledger, config }, scope.id)
      : periodCost({ pipeline, ledger, config }, scope.periodMs, request.receivedAt);
  },
});
