import type { CommandReply } from '../src/chat/command.ts';
import { code, type Inline, inline, line } from '../src/chat/messages/message.ts';
import { formatBriefly } from '../src/infra/time/wall-clock.ts';
import type { CommitSummary } from '../src/server/inspect/repository.ts';
import { clip } from './support/args.ts';
import { defineCommand } from './support/command.ts';
import { count, reply, section } from './support/reply.ts';

const FILES_SHOWN = 20;

export const git = defineCommand({
  name: 'git',
  summary: 'Show the state of the repository, and what landed last',
  readOnly: true,
  examples: [],
  args: [],
  uses: ['inspector', 'config'],
  async run({ inspector, config }): Promise<CommandReply> {
    const state = await inspector.repository();
    const { branch, baseBranch, tip, upstream, uncommitted, landings } = state;
    const entry = ({ commit, subject, at }: CommitSummary): Inline =>
      inline`${code(commit.slice(0, 7))} ${clip(subject, 100)} (${formatBriefly(at, config().timezone)})`;
    const base = code(baseBranch);
    return reply(
      state,
      line`The checkout is ${branch ? ['on ', code(branch)] : 'on no branch'}${uncommitted.length === 0 && ', with nothing uncommitted'}.`,
      tip
        ? line`Stories land on ${base}, which is at ${entry(tip)}.`
        : line`The base branch, ${base}, does not exist. Restore it, or change ${code('base_branch')}.`,
      upstream
        ? line`It is ${count(upstream.ahead, 'commit')} ahead of ${code(upstream.name)} and ${upstream.behind} behind, as of the last fetch.`
        : tip && line`It has no upstream.`,
      section(
        'Uncommitted',
        uncommitted.map((file) => code(file.trim())),
        FILES_SHOWN,
      ),
      section('Last landings', landings.map(entry), landings.length),
    );
  },
});
