import type { Bytes, StoredKey } from '../backup/contents.ts';
import { type Migration, rewriteJson } from './migration.ts';

/** The fields of a format 1 story that move or change. All others are carried over. */
interface FlatStory {
  version: number;
  stage: string;
  qa?: string;
  agent?: string;
  dependsOn: number[];
  maxBudgetUsd?: number;
  stuck: object | null;
  wait: object | null;
  ending: object | null;
  retries: number;
  setbacks: number;
  reviewTries: number;
  mergeTries: number;
  attempt: { kind: string } | null;
  sessions: object;
  feedback: string | null;
  told: string[];
  report: string | null;
  work: { commit: string } | null;
  pass: { commit: string } | null;
  /** The commits that the QA agent and a person approved. */
  reviewed: string | null;
  approved: string | null;
  worktree: string | null;
  home: string | null;
  clash: object | null;
  ridesAlone?: boolean;
}

/** What a command did, kept so that its repeat gives the same answer. */
interface FlatUpdate {
  before: FlatStory;
  story: FlatStory;
  happenings: object[];
}

function groupStory(flat: FlatStory): object {
  const { qa, agent, dependsOn, maxBudgetUsd, retries, setbacks, reviewTries, mergeTries, ...lessSettings } = flat;
  const { sessions, feedback, told, report, work, pass, reviewed, approved, ...lessWork } = lessSettings;
  const { version, stuck, wait, ending, attempt, worktree, home, clash, ridesAlone, ...unchanged } = lessWork;
  const isFinished = flat.stage === 'done' || flat.stage === 'archived';
  return {
    // The store finds the version at the start of the JSON.
    version,
    ...unchanged,
    stuck: isFinished ? null : stuck,
    wait: isFinished || stuck ? null : wait,
    merge: flat.stage === 'merge' ? { conflict: clash, testedAlone: ridesAlone === true } : null,
    ending: isFinished ? ending : null,
    settings: { qa, agent, dependsOn, maxBudgetUsd },
    tries: { retries, setbacks, interruptions: 0, retests: 0, reviews: reviewTries, merges: mergeTries },
    attempt: attempt?.kind === 'mend' ? { ...attempt, kind: 'resolve' } : attempt,
    briefing: { sessions, feedback, told, report },
    work: work && {
      ...work,
      pass: pass?.commit === work.commit ? pass : null,
      reviewed: reviewed === work.commit,
      approved: approved === work.commit,
    },
    worktree: worktree === null ? null : { path: worktree, worker: home },
  };
}

function groupUpdate({ before, story, happenings }: FlatUpdate): object {
  return { before: groupStory(before), story: groupStory(story), changes: happenings };
}

/** One that cannot be read stays as it is, and `serve` sets it aside. */
function renameReport(json: Bytes): Bytes {
  try {
    const { rides, ...report } = JSON.parse(json as string);
    if (report.type === 'carried') return JSON.stringify({ ...report, type: 'train-tested', results: rides });
    const result = { mended: 'resolved', unmended: 'unresolved' }[report.outcome?.result as string];
    return result ? JSON.stringify({ ...report, outcome: { ...report.outcome, result } }) : json;
  } catch {
    return json;
  }
}

function migrateKey(key: StoredKey): StoredKey {
  if (key.type === 'stream') {
    const value = key.value.map(([id, fields]): (typeof key.value)[number] => [
      id,
      fields.map(([field, json]) => [field, renameReport(json)]),
    ]);
    return { ...key, value };
  }
  return key.name.startsWith('once:') ? rewriteJson(key, groupUpdate) : rewriteJson(key, groupStory);
}

/** From format 1 to 2. */
export const groupStoryFields: Migration = {
  summary: 'group the fields of each story',
  keys: ['stories', 'archive', 'once:*', 'reports'],
  migrate: (keys) => keys.map(migrateKey),
};
