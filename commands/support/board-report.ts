import type { ProjectConfig } from '../../config/types.ts';
import { type AccountReport, stateInWords } from '../../src/accounts/report.ts';
import type { CommandReply } from '../../src/chat/command.ts';
import { bold, code, type Inline, inline, line } from '../../src/chat/message.ts';
import { dollars } from '../../src/cost/money.ts';
import { isFinished, isInFlight, type Stage, type Story } from '../../src/pipeline/story.ts';
import { title, wayOut } from '../../src/pipeline/wording.ts';
import type { Timer } from '../../src/timers/timer.ts';
import { clip } from './args.ts';
import type { TransportHealth } from './command.ts';
import { joined, reply, section } from './reply.ts';
import { activity, storyData } from './story-words.ts';
import { describeTimer, timerData } from './timer-words.ts';

const SHOWN = { open: 40, done: 10, timers: 5, problems: 10 };

export interface Board {
  stories: Story[];
  waits: Map<number, string>;
  costs: Map<number, number>;
  timers: Timer[];
  config: Pick<ProjectConfig, 'agents' | 'maxCoders' | 'timezone'>;
  accounts: AccountReport[];
  transports: TransportHealth[];
  problems: string[];
}

function freeCoders({ stories, config }: Board): string[] {
  const busy = stories.flatMap(({ attempt }) => (attempt?.kind === 'code' ? [attempt.agent] : []));
  if (busy.length >= config.maxCoders) return [];
  return config.agents.filter(({ name, stage }) => stage === 'coder' && !busy.includes(name)).map(({ name }) => name);
}

function entry(story: Story, { waits, costs }: Board): Inline {
  const usd = costs.get(story.id) ?? 0;
  const state = story.stuck && `${story.stuck.status} in ${story.stage}`;
  return [
    joined([title(story), state, activity(story, waits.get(story.id)), usd > 0 && dollars(usd)], ' · '),
    story.stuck && inline`\n${clip(story.stuck.reason, 200)}\n${wayOut(story)}`,
  ];
}

function accountEntry(account: AccountReport, zone: string): string {
  return account.status === 'active' ? account.name : `${account.name} (${stateInWords(account, zone)})`;
}

function headline(stuck: Story[], rest: Story[]): Inline {
  const counts = {
    stuck: stuck.length,
    'under way': rest.filter(isInFlight).length,
    'in the backlog': rest.filter(({ stage }) => stage === 'backlog').length,
    done: rest.filter(isFinished).length,
  };
  const parts = Object.entries(counts).flatMap(([label, amount]) => (amount > 0 ? [`${amount} ${label}`] : []));
  return parts.length > 0 ? `${parts.join(', ')}.` : inline`The board is empty. ${code('new TITLE')} adds a story.`;
}

export function boardReport(board: Board): CommandReply {
  const { stories, waits, costs, timers, config, accounts, transports, problems } = board;
  const stuck = stories.filter((story) => story.stuck);
  const rest = stories.filter((story) => !story.stuck);
  const inStage = (stage: Stage): Story[] => rest.filter((story) => story.stage === stage);
  const entries = (some: Story[]): Inline[] => some.map((story) => entry(story, board));
  const newestDone = inStage('done').sort((a, b) => b.enteredStageAt - a.enteredStageAt);
  const troubled = transports.filter(({ up, detail }) => !up || detail);
  const coders = freeCoders(board);

  const data = {
    stories: stories.map((story) => ({
      ...storyData(story),
      costUsd: costs.get(story.id) ?? 0,
      waitsFor: waits.get(story.id) ?? null,
    })),
    timers: timers.map(timerData),
    freeCoders: coders,
    accounts,
    transports,
    problems,
  };
  return reply(
    data,
    line`${headline(stuck, rest)}`,
    troubled.map(({ name, up, detail }) => line`${bold(up ? name : `${name} is down`)}${detail ? `: ${detail}` : '.'}`),
    section('Stuck', entries(stuck), SHOWN.open),
    section('Files to fix', problems, SHOWN.problems),
    section('Current', entries(inStage('current')), SHOWN.open),
    section('QA', entries(inStage('qa')), SHOWN.open),
    section('Merge', entries(inStage('merge')), SHOWN.open),
    section('Backlog', entries(inStage('backlog')), SHOWN.open),
    section('Done', entries(newestDone), SHOWN.done),
    section(
      'Timers',
      timers.map((timer) => describeTimer(timer, config.timezone)),
      SHOWN.timers,
    ),
    line`Free coders: ${coders.join(', ') || 'none'}\nAccounts: ${accounts.map((account) => accountEntry(account, config.timezone)).join(', ')}`,
  );
}
