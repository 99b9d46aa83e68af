import type { AttemptReport, Outcome } from '../events.ts';
import type { Attempt } from '../story.ts';
import { advance } from './review.ts';
import { beginAttempt, markStuck, moveTo, type Rules, refuse, type Step, update, type Verdict } from './step.ts';

type Ending<Result> = Extract<Outcome, { result: Result }>;

/** With the delays below, an outage may last about an hour and a half before it blocks a story. */
export const MAX_SETBACKS = 10;

const POSSIBLE: Record<Attempt['kind'], Outcome['result'][]> = {
  code: ['coded', 'failed', 'deferred', 'setback', 'blocked', 'interrupted'],
  verify: ['passed', 'failed', 'unmergeable', 'setback', 'blocked', 'interrupted'],
  land: ['landed', 'outdated', 'deferred', 'setback', 'blocked'],
};

function backoffMs(setbacks: number): number {
  return Math.min(5000 * 3 ** (setbacks - 1), 15 * 60_000);
}

function spendRetry(step: Step, { reason, feedback, output }: Ending<'failed'>, rules: Rules): Step {
  const failed = update(step, { feedback, pass: null });
  const { retries, stage } = step.story;
  if (rules.maxRetries > 0 && retries >= rules.maxRetries) {
    const stuck = { status: 'blocked', reason: `${reason} No retries are left.`, output } as const;
    return markStuck(moveTo(failed, 'current', rules), stuck);
  }
  const note = `${reason} Retry ${retries + 1}${rules.maxRetries > 0 ? ` of ${rules.maxRetries}` : ''}.`;
  const counted = update(failed, { retries: retries + 1 });
  return stage === 'current'
    ? update(counted, {}, { type: 'retrying', reason: note })
    : moveTo(counted, 'current', rules, { note, output });
}

function backOff(step: Step, reason: string, { now }: Rules): Step {
  const setbacks = step.story.setbacks + 1;
  if (setbacks > MAX_SETBACKS) {
    return markStuck(step, { status: 'blocked', reason: `${setbacks} tries in a row came to nothing. ${reason}` });
  }
  const wait = { until: now + backoffMs(setbacks), cause: 'setback', reason } as const;
  const waiting = update(step, { setbacks, wait });
  return setbacks === 1 ? update(waiting, {}, { type: 'waiting', ...wait }) : waiting;
}

function defer(step: Step, { cause, reason, until }: Ending<'deferred'>): Step {
  const waiting = update(step, { wait: { cause, reason, until } });
  // The pool tells chat of its own troubles, once for all the stories.
  const isNews = cause === 'checkout' && step.story.wait?.cause !== cause;
  return isNews ? update(waiting, {}, { type: 'waiting', cause, reason, until }) : waiting;
}

function finish(step: Step, outcome: Outcome, rules: Rules): Step {
  if (outcome.result === 'interrupted') return step;
  if (outcome.result === 'setback') return backOff(step, outcome.reason, rules);
  if (outcome.result === 'deferred') return defer(step, outcome);
  const settled = update(step, { setbacks: 0, wait: null });
  switch (outcome.result) {
    case 'coded':
      return moveTo(update(settled, { feedback: null }), 'qa', rules);
    case 'failed':
      return spendRetry(settled, outcome, rules);
    case 'passed':
      return advance(update(settled, { pass: outcome.pass, feedback: null }), rules);
    case 'unmergeable': {
      const { reason, output } = outcome;
      return markStuck(moveTo(update(settled, { pass: null }), 'merge', rules), {
        status: 'merge_failure',
        reason,
        output,
      });
    }
    case 'outdated':
      return update(settled, { pass: null });
    case 'landed': {
      const ending = { kind: 'landed', commit: outcome.commit } as const;
      return moveTo(update(settled, { ending }), 'done', rules, { note: `Landed as ${outcome.commit.slice(0, 7)}.` });
    }
    case 'blocked':
      return markStuck(settled, { status: 'blocked', reason: outcome.reason, output: outcome.output });
  }
}

/** A recheck can only advance a story. If it fails, the story stays where it is and no retry is counted. */
function finishRecheck(step: Step, { recheck }: Attempt, outcome: Outcome, rules: Rules): Step {
  const replyTo = recheck?.replyTo;
  if (outcome.result === 'passed') {
    const told = update(step, {}, { type: 'rechecked', passed: true, reason: 'The gates pass.', replyTo });
    return finish(told, outcome, rules);
  }
  // It was acknowledged, so a restart must not swallow it.
  if (!('reason' in outcome)) return beginAttempt(step, { kind: 'verify', recheck });
  const { reason } = outcome;
  const output = 'output' in outcome ? outcome.output : undefined;
  const { stuck, feedback } = step.story;
  const changes = {
    pass: null,
    feedback: outcome.result === 'failed' ? outcome.feedback : feedback,
    stuck: stuck && { ...stuck, reason, output },
  };
  return update(step, changes, { type: 'rechecked', passed: false, reason, output, replyTo });
}

export function onReport(step: Step, report: AttemptReport, rules: Rules): Verdict {
  const { story } = step;
  const { attempt } = story;
  if (attempt?.number !== report.attempt) return refuse(story, `is no longer in attempt ${report.attempt}.`);
  if (report.type === 'began') {
    if (attempt.running) return step;
    const begun = update(step, { attempt: { ...attempt, running: { worker: report.worker, since: rules.now } } });
    return attempt.agent ? update(begun, {}, { type: 'assigned', agent: attempt.agent }) : begun;
  }
  if (report.type === 'saved') {
    if (attempt.kind === 'land') return refuse(story, 'cannot change while it lands.');
    const { work = story.work, sessionId = story.sessionId, worktree = story.worktree } = report;
    return update(step, { work, sessionId, worktree });
  }
  const { outcome } = report;
  if (!POSSIBLE[attempt.kind].includes(outcome.result)) return refuse(story, `cannot be ${outcome.result} now.`);
  const ended = update(step, { attempt: null });
  if (attempt.stopping) return ended;
  return attempt.recheck ? finishRecheck(ended, attempt, outcome, rules) : finish(ended, outcome, rules);
}
