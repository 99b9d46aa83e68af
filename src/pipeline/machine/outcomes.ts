import type { Outcome } from './attempt-report.ts';
import {
  backOff,
  callMergemaster,
  countInterruption,
  countRetest,
  defer,
  failMerge,
  hasTriesLeft,
  INTERRUPTED_TOO_OFTEN,
  mayBeInterrupted,
  spendRetry,
} from './failures.ts';
import { advance, holdForReview } from './review.ts';
import { returnToBacklog } from './steering.ts';
import { beginAttempt, markStuck, moveTo, type Rules, type Step, update } from './step.ts';
import type { AgentVerdict, Attempt } from './story.ts';
import { setAside } from './train.ts';

function afterCoding(step: Step, { report, hasChange }: Extract<Outcome, { result: 'coded' }>, rules: Rules): Step {
  // The reviewer and the mergemaster have not seen this work, so their sessions are of no use.
  const sessions = { coder: step.story.sessions.coder };
  const coded = update(step, {
    feedback: null,
    told: [],
    report,
    sessions,
    reviewed: null,
    reviewTries: 0,
    mergeTries: 0,
  });
  if (hasChange) return moveTo(coded, 'qa', rules);
  return holdForReview(update(coded, { work: null, pass: null }), ['it is a spike, and these are its findings'], rules);
}

/** No verdict is never a pass: the reviewer is asked again, and in the end a person. */
function withoutVerdict(step: Step, rules: Rules): Step {
  const reviewTries = step.story.reviewTries + 1;
  const counted = update(step, { reviewTries });
  if (!hasTriesLeft(reviewTries, rules)) return holdForReview(counted, ['the QA agent gave no verdict'], rules);
  return update(counted, {}, { type: 'retrying', reason: 'The QA agent gave no verdict, and is asked again.' });
}

function afterVerdict(step: Step, { kind, agent }: Attempt, { approved, notes }: AgentVerdict, rules: Rules): Step {
  const heard = update(step, { setbacks: 0, interruptions: 0, told: [] });
  if (kind === 'mend')
    return failMerge(heard, { reason: `${step.story.clash?.reason} ${agent} gave up.`, output: notes }, rules);
  if (approved)
    return advance(update(heard, { reviewed: step.story.work?.commit ?? null }, { type: 'reviewed' }), rules);
  const feedback = `A reviewer read your work against the story, and sent it back:\n\n${notes}`;
  return spendRetry(heard, { reason: `${agent} rejected it.`, output: notes, feedback }, rules);
}

function finish(step: Step, outcome: Outcome, rules: Rules): Step {
  if (outcome.result === 'worker-stopped') return step;
  if (outcome.result === 'interrupted') return countInterruption(step, rules);
  if (outcome.result === 'setback') return backOff(step, outcome.reason, rules);
  if (outcome.result === 'deferred') return defer(step, outcome);
  const settled = update(step, { setbacks: 0, interruptions: 0, wait: null });
  const { stage, mergeTries } = step.story;
  switch (outcome.result) {
    case 'coded':
      return afterCoding(settled, outcome, rules);
    case 'failed':
      // Once the mergemaster has merged the base in, a failure is its own to answer for.
      return (stage === 'merge' && mergeTries > 0 ? callMergemaster : spendRetry)(settled, outcome, rules);
    case 'passed':
      return advance(update(settled, { pass: outcome.pass, feedback: null, clash: null, mergeTries: 0 }), rules);
    case 'no-verdict':
      return withoutVerdict(settled, rules);
    case 'unmergeable':
      return (outcome.isHopeless ? failMerge : callMergemaster)(settled, outcome, rules);
    case 'mended':
      return update(settled, {
        clash: null,
        ridesAlone: true,
        told: [],
        mergeTries: mergeTries + 1,
        reviewTries: 0,
      });
    case 'unmended':
      return callMergemaster(update(settled, { mergeTries: mergeTries + 1 }), outcome, rules);
    case 'outdated':
      return update(settled, { pass: null });
    case 'set-aside':
      return setAside(settled);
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
  if (outcome.result === 'worker-stopped') return beginAttempt(step, { kind: 'verify', recheck });
  if (!('reason' in outcome) && mayBeInterrupted(step.story))
    return beginAttempt(countInterruption(step, rules), { kind: 'verify', recheck });
  const reason = 'reason' in outcome ? outcome.reason : INTERRUPTED_TOO_OFTEN;
  const output = 'output' in outcome ? outcome.output : undefined;
  const { stuck, feedback } = step.story;
  const changes = {
    pass: null,
    ridesAlone: true,
    interruptions: 0,
    feedback: outcome.result === 'failed' ? outcome.feedback : feedback,
    stuck: stuck && { ...stuck, reason, output },
  };
  return update(step, changes, { type: 'rechecked', passed: false, reason, output, replyTo });
}

/** What follows from an attempt's end. The story no longer has that attempt. */
export function afterAttempt(step: Step, attempt: Attempt, outcome: Outcome, rules: Rules): Step {
  if (attempt.restart) return beginAttempt(step, { kind: attempt.kind, agent: attempt.agent });
  if (attempt.stopping && attempt.kind !== 'land') return step;
  if (attempt.stopping && outcome.result !== 'landed') return returnToBacklog(step, rules);
  if (attempt.verdict) return afterVerdict(step, attempt, attempt.verdict, rules);
  if (attempt.recheck) return finishRecheck(step, attempt, outcome, rules);
  const finished = finish(step, outcome, rules);
  const hasLostPass = attempt.kind === 'land' && !finished.story.pass && !finished.story.stuck;
  return hasLostPass || outcome.result === 'set-aside' ? countRetest(finished) : finished;
}
