import { DateTime } from 'luxon';
import { levels } from 'pino';
import { z } from 'zod';
import type { ToolResult } from '../call.ts';
import { defineTool, EVERYBODY, json, nonEmptyText, PEOPLE } from '../tool.ts';

export const serviceTools = [
  defineTool({
    name: 'run_command',
    description: 'Run any chat command, such as "diff 42", "tell 42 Use the old API" or "pause". "help" lists them.',
    callers: PEOPLE,
    input: { command: nonEmptyText },
    uses: ['command'],
    run: ({ command }, args) => command(args.command),
  }),
  defineTool({
    name: 'get_server_logs',
    description: "Show the service's latest log lines, oldest first.",
    callers: ['operator'],
    input: {
      lines: z.coerce.number().int().min(1).default(100).describe('How many lines.'),
      filter: z.string().default('').describe('Only lines that hold this text.'),
      severity: z
        .string()
        .toLowerCase()
        .pipe(z.enum(['info', 'warn', 'error']))
        .optional()
        .describe('The lowest level: info, warn or error.'),
    },
    uses: ['logLines'],
    async run({ logLines }, { lines, filter, severity }): Promise<ToolResult> {
      const lowest = (severity && levels.values[severity]) ?? 0;
      const found = logLines().filter(
        (line) => line.includes(filter) && Number(/"level":(\d+)/.exec(line)?.[1]) >= lowest,
      );
      return { text: found.slice(-lines).join('\n') || 'No line of the log fits.' };
    },
  }),
  defineTool({
    name: 'get_current_time',
    description: "Give the date and time in the project's time zone, which timers use.",
    callers: EVERYBODY,
    input: {},
    uses: ['config'],
    async run({ config }): Promise<ToolResult> {
      const { timezone } = config();
      const now = DateTime.now().setZone(timezone).setLocale('en');
      return json({ local: now.toISO(), weekday: now.weekdayLong, timezone, utc: now.toUTC().toISO() });
    },
  }),
];
