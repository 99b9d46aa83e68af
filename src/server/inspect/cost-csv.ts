import { DateTime } from 'luxon';
import type { RunRecord } from '../../agents/cost/ledger-port.ts';
import { UserError } from '../../infra/errors.ts';
import type { PipelinePort } from '../../pipeline/pipeline-port.ts';

/** Without a byte-order mark, Excel reads the file in the machine's own encoding. */
export const CSV_HEADER =
  '\uFEFFtime,story,story_name,stage,agent,model,account,billing,usd,billed_usd,estimated,input_tokens,output_tokens,cache_read_tokens,cache_write_tokens,run\r\n';

/** Text that starts with a letter, and that a spreadsheet still converts to a date or a boolean. */
const CONVERTED = /^(?:(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)\p{L}*[\s\p{P}]*\d|(?:true|false)\s*$)/iu;

/** A cell that a spreadsheet leaves as text: an apostrophe goes before anything that it might evaluate or convert. */
export function textCell(value: string): string {
  // Where the list separator is a semicolon, a spreadsheet starts a new cell at one, quotes or not.
  const text = value.replace(/\p{Cc}/gu, ' ').replace(/;(?=[\s"]*[=+\-@])/g, ";'");
  const isSafe = text === '' || (/^\p{L}/u.test(text) && !CONVERTED.test(text));
  return `"${isSafe ? '' : "'"}${text.replaceAll('"', '""')}"`;
}

function row(run: RunRecord, storyName: string, zone: string): string {
  const { model, tokens, usd, estimated } = run.usage;
  const billedUsd = { billed: usd.toFixed(6), subscription: '0', unpriced: '' }[run.billing];
  const cells = [
    DateTime.fromMillis(run.at, { zone }).toISO(),
    run.storyId ?? '',
    ...[storyName, run.stage, run.agent, model, run.account, run.billing].map(textCell),
    ...[usd.toFixed(6), billedUsd, estimated ? 'yes' : 'no'],
    ...[tokens.input, tokens.output, tokens.cacheRead, tokens.cacheWrite],
    textCell(run.runId),
  ];
  return `${cells.join(',')}\r\n`;
}

/** Undefined for a story that is gone: cost records are kept longer than stories. */
export async function storyName(pipeline: Pick<PipelinePort, 'story'>, id: number): Promise<string | undefined> {
  try {
    return (await pipeline.story(id)).name;
  } catch (error) {
    if (error instanceof UserError) return undefined;
    throw error;
  }
}

/** A line for each run, to follow `CSV_HEADER`. */
export async function* csvRows(
  runs: AsyncIterable<RunRecord>,
  pipeline: Pick<PipelinePort, 'story'>,
  zone: string,
): AsyncIterable<string> {
  const names = new Map<number | null, string | undefined>();
  for await (const run of runs) {
    const { storyId } = run;
    if (storyId !== null && !names.has(storyId)) names.set(storyId, await storyName(pipeline, storyId));
    yield row(run, names.get(storyId) ?? '', zone);
  }
}
