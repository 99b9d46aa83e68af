import { dayAt } from '../src/agents/cost/caps.ts';
import type { CommandReply } from '../src/chat/command.ts';
import { code, line } from '../src/chat/messages/message.ts';
import { normaliseTimeText, parseDuration } from '../src/infra/time/time-words.ts';
import { CSV_HEADER, csvRows } from '../src/server/inspect/cost-csv.ts';
import { type Arg, optional, type Read } from './support/args.ts';
import { defineCommand } from './support/command.ts';
import { count, refusal, reply } from './support/reply.ts';

/** Keeps the file to about a megabyte, because it is stored in the outbox until it is sent. */
const MAX_RUNS = 5000;

const period: Arg<number> = {
  usage: '7d',
  wanted: 'a period, such as 24h or 30d',
  read(text): Read<number> {
    const periodMs = parseDuration(normaliseTimeText(text));
    return periodMs ? [periodMs, ''] : null;
  },
};

export const costCsv = defineCommand({
  name: 'cost csv',
  summary: 'Export every run, or those of a period, for a spreadsheet',
  readOnly: true,
  examples: ['cost csv 30d'],
  args: [optional(period)],
  uses: ['ledger', 'pipeline', 'config', 'request'],
  async run({ ledger, pipeline, config, request: { receivedAt } }, [periodMs = receivedAt]): Promise<CommandReply> {
    const { timezone } = config();
    const rows: string[] = [];
    for await (const row of csvRows(ledger.runsSince(receivedAt - periodMs), pipeline, timezone)) {
      if (rows.push(row) <= MAX_RUNS) continue;
      return refusal(
        line`That is over ${MAX_RUNS} runs, too many for chat. Name a shorter period, as in ${code('cost csv 7d')}, or fetch ${code('/api/costs.csv')}.`,
      );
    }
    if (rows.length === 0) return reply({ runs: 0 }, line`There are no runs to export.`);
    const file = { name: `costs-${dayAt(receivedAt, timezone)}.csv`, text: CSV_HEADER + rows.join('') };
    return { ...reply({ runs: rows.length }, line`${count(rows.length, 'run')}, oldest first.`), file };
  },
});
