import type { Outcome } from './attempt-report.ts';
import { markStuck, moveTo, record, type Step, setWait, type TransitionRules, update, updateMerge } from './step.ts';
import type { Story } from './story.ts';
import type { MergeConflict } from './work.ts';

type Ending<Result> = Extract<Outcome, { result: Result }>;

/** With the delays below, an outage may last about an hour and a half before it blocks a story. */
export const MAX_SETBACKS = 10;

/** So many in a row are free. Each further one is a setback. */
export const FREE_INTERRUPTIONS = 20;
export const MAX_RETESTS = 10;
export const INTERRUPTED_TOO_OFTEN =
  'Its worker keeps dying or losing Redis. Check the log and the memory of the machine that it runs on.';

function backoffMs(setbacks: number): number {
  return Math.min(5000 * 3 ** (setbacks - 1), 15 * 60_000);
}

/** The first try is free, and `max_retries = 0` means no limit. */
export function hasTriesLeft(tries: number, { maxRetries }: TransitionRules): boolean {
  return maxRetries === 0 || tries <= maxRetries;
}

export function spendRetry(
  step: Step,
  { reason, feedback, output }: Omit<Ending<'failed'>, 'result'>,
  rules: TransitionRules,
): Step {
  const failed = update(step, { briefing: { feedback }, signOffs: { pass: null } });
  const { retries } = step.story.tries;
  if (!hasTriesLeft(retries + 1, rules)) {
    const stuck = { status: 'blocked', reason: `${reason} No retries are left.`, output } as const;
    return markStuck(moveTo(failed, 'current', rules), stuck);
  }
  const note = `${reason} Retry ${retries + 1}${rules.maxRetries > 0 ? ` of ${rules.maxRetries}` : ''}.`;
  const counted = update(failed, { tries: { retries: retries + 1 } });
  return step.story.stage === 'current'
    ? record(counted, { type: 'retrying', reason: note })
    : moveTo(counted, 'current', rules, { note, output });
}

export function failMerge(step: Step, { reason, output }: MergeConflict, rules: TransitionRules): Step {
  const inMerge = moveTo(update(step, { signOffs: { pass: null } }), 'merge', rules);
  return markStuck(updateMerge(inMerge, { conflict: null }), { status: 'merge_failure', reason, output });
}

export function callMergemaster(step: Step, { reason, output, feedback }: MergeConflict, rules: TransitionRules): Step {
  const { merges } = step.story.tries;
  if (!hasTriesLeft(merges, rules)) {
    return failMerge(step, { reason: `${reason} The mergemaster tried ${merges} times.`, output }, rules);
  }
  const inMerge = moveTo(update(step, { signOffs: { pass: null } }), 'merge', rules);
  const inConflict = updateMerge(inMerge, { conflict: { reason, output, feedback } });
  return record(inConflict, { type: 'retrying', reason: `${reason} The mergemaster takes it up.` });
}

export function backOff(step: Step, reason: string, { now }: TransitionRules): Step {
  const setbacks = step.story.tries.setbacks + 1;
  if (setbacks > MAX_SETBACKS) {
    return markStuck(step, { status: 'blocked', reason: `${setbacks} tries in a row came to nothing. ${reason}` });
  }
  const wait = { until: now + backoffMs(setbacks), cause: 'setback', reason } as const;
  const waiting = setWait(update(step, { tries: { setbacks } }), wait);
  return setbacks === 1 ? record(waiting, { type: 'waiting', ...wait }) : waiting;
}

export function mayBeInterrupted({ tries }: Story): boolean {
  return tries.interruptions < FREE_INTERRUPTIONS;
}

/** A story can be the very thing that kills its worker. */
export function countInterruption(step: Step, rules: TransitionRules): Step {
  if (!mayBeInterrupted(step.story)) return backOff(step, INTERRUPTED_TOO_OFTEN, rules);
  return update(step, { tries: { interruptions: step.story.tries.interruptions + 1 } });
}

/** Passing the gates again does not reset this count, since that is part of the loop which it bounds. */
export function countRetest(step: Step): Step {
  const retests = step.story.tries.retests + 1;
  if (retests <= MAX_RETESTS) return update(step, { tries: { retests } });
  const reason = `${retests} times it was about to land, and what would land was no longer what had passed the gates. Unblock it while nobody else moves the base branch.`;
  return markStuck(step, { status: 'blocked', reason });
}

export function defer(step: Step, { cause, reason, until }: Ending<'deferred'>): Step {
  const waiting = setWait(step, { cause, reason, until });
  // The pool tells chat of its own troubles, once for all the stories.
  if (cause === 'account' || step.story.wait?.cause === cause) return waiting;
  // It had caught up with the base, and only the person's checkout holds it. The base may move often while it waits.
  return update(waiting, { tries: { retests: 0 } }, { type: 'waiting', cause, reason, until });
}
