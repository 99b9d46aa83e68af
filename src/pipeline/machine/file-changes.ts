import type { FileChange } from '../events.ts';
import { isFinished } from '../story.ts';
import { endAttempt, markStuck, type Rules, refuseWhileLanding, type Step, update, type Verdict } from './step.ts';

export function onFileChange(step: Step, change: FileChange, _rules: Rules): Verdict {
  switch (change.type) {
    case 'edited': {
      const { name, qa, agent, dependsOn, maxBudgetUsd } = change.settings;
      const { stem, storyType: type, retries = step.story.retries } = change;
      const requestedAgent = agent === step.story.agent ? step.story.requestedAgent : null;
      return update(step, {
        name,
        qa,
        agent,
        dependsOn,
        maxBudgetUsd,
        stem,
        type,
        retries,
        requestedAgent,
        deleted: undefined,
      });
    }
    case 'marked':
      if (step.story.stuck?.status === change.stuck.status || isFinished(step.story)) return step;
      return refuseWhileLanding(step.story) ?? markStuck(endAttempt(step), change.stuck);
  }
}
