import {
  endAttempt,
  moveTo,
  record,
  refuse,
  refuseWhileLanding,
  type Step,
  setStuck,
  type TransitionResult,
  type TransitionRules,
  update,
} from './step.ts';
import { isFinished, type Stage } from './story.ts';

const MOST_UNHEARD = 20;

/** The agent is stopped and resumed in the same session and slot, which is how it gets the words within seconds. */
export function tell(step: Step, text: string): TransitionResult {
  const { story } = step;
  const { attempt } = story;
  const agentIsNext = story.stage === 'backlog' || story.stage === 'current';
  if (!attempt?.agent && !agentIsNext) {
    return refuse(story, `has no agent at work. "reject ${story.id} REASON" sends it back to its coder.`);
  }
  const told = update(
    step,
    { briefing: { told: [...story.briefing.told, text].slice(-MOST_UNHEARD) } },
    { type: 'told', text },
  );
  if (!attempt?.agent || attempt.stopping) return told;
  return attempt.running ? update(told, { attempt: { ...attempt, stopping: true, restart: true } }) : endAttempt(told);
}

export function returnToBacklog(step: Step, rules: TransitionRules): Step {
  return moveTo(setStuck(step, null), 'backlog', rules, { note: 'Stopped; its work is kept.' });
}

export function assign(step: Step, agent: string): Step {
  const { attempt } = step.story;
  const assigned = update(step, { requestedAgent: agent });
  const isWithAnother = attempt?.kind === 'code' && attempt.agent?.toLowerCase() !== agent.toLowerCase();
  return isWithAnother ? endAttempt(assigned) : assigned;
}

export function move(step: Step, to: Stage, rules: TransitionRules): TransitionResult {
  const { story } = step;
  if (story.stage === to) return step;
  const refusal = refuseWhileLanding(story);
  if (refusal) return refusal;
  const stopped = endAttempt(step);
  if (isFinished({ stage: to })) {
    if (isFinished(story)) return moveTo(step, to, rules);
    return moveTo(stopped, to, rules, { ending: { kind: 'closed' }, note: 'Moved by hand: closed without merge.' });
  }
  // What landed is on the base now, so a reopened story starts from nothing.
  const forgotten = story.ending?.kind === 'landed' ? { work: null, briefing: { sessions: {}, report: null } } : {};
  return moveTo(update(stopped, forgotten), to, rules, { note: 'Moved by hand.' });
}

/** Its record stays, out of sight, so that its number is never given to another story and its cost is still explained. */
export function remove(step: Step, { now }: TransitionRules): TransitionResult {
  const ending = step.story.ending ?? { kind: 'closed' };
  const { story, changes } = record(endAttempt(step), { type: 'deleted' });
  const gone = { stage: 'archived', stuck: null, wait: null, merge: null, ending, deleted: true } as const;
  return refuseWhileLanding(step.story) ?? { story: { ...story, ...gone, enteredStageAt: now }, changes };
}
