import type { FileChange } from '../events.ts';
import { isFinished, type Stage } from '../story.ts';
import {
  endAttempt,
  markStuck,
  moveTo,
  type Rules,
  refuseWhileLanding,
  type Step,
  update,
  type Verdict,
} from './step.ts';

function moved(step: Step, to: Stage, rules: Rules): Step {
  const { story } = step;
  if (story.stage === to) return step;
  const stopped = endAttempt(step);
  if (isFinished({ stage: to })) {
    if (isFinished(story)) return moveTo(step, to, rules);
    const closed = update(stopped, { stuck: null, ending: { kind: 'closed' } });
    return moveTo(closed, to, rules, { note: 'Moved by hand: closed without merge.' });
  }
  // What landed is on the base now, so a reopened story starts from nothing.
  const forgotten = story.ending?.kind === 'landed' && { work: null, sessionId: null, pass: null, approved: null };
  return moveTo(update(stopped, { ...forgotten, ending: null }), to, rules, { note: 'Moved by hand.' });
}

export function onFileChange(step: Step, change: FileChange, rules: Rules): Verdict {
  switch (change.type) {
    case 'edited': {
      const { name, qa, agent, dependsOn, maxBudgetUsd } = change.settings;
      const { stem, storyType: type, retries = step.story.retries } = change;
      const requestedAgent = agent === step.story.agent ? step.story.requestedAgent : null;
      return update(step, { name, qa, agent, dependsOn, maxBudgetUsd, stem, type, retries, requestedAgent });
    }
    case 'moved':
      return refuseWhileLanding(step.story) ?? moved(step, change.to, rules);
    case 'marked':
      if (step.story.stuck?.status === change.stuck.status || isFinished(step.story)) return step;
      return refuseWhileLanding(step.story) ?? markStuck(endAttempt(step), change.stuck);
  }
}
