import type { FileChange } from './events.ts';
import { endAttempt, markStuck, type Rules, refuseWhileLanding, type Step, update, type Verdict } from './step.ts';
import { isFinished } from './story.ts';

export function onFileChange(step: Step, change: FileChange, _rules: Rules): Verdict {
  const { story } = step;
  switch (change.type) {
    case 'edited': {
      const { name = story.name, dependsOn = story.dependsOn } = change.settings;
      const { qa = story.qa, agent = story.agent, maxBudgetUsd = story.maxBudgetUsd } = change.settings;
      const { stem, storyType: type, retries = story.retries, restores } = change;
      return update(step, {
        name,
        dependsOn,
        qa: qa ?? undefined,
        agent: agent ?? undefined,
        maxBudgetUsd: maxBudgetUsd ?? undefined,
        stem,
        type,
        retries,
        requestedAgent: agent === story.agent ? story.requestedAgent : null,
        deleted: restores ? undefined : story.deleted,
      });
    }
    case 'marked':
      if (story.stuck?.status === change.stuck.status || isFinished(story)) return step;
      return refuseWhileLanding(story) ?? markStuck(endAttempt(step), change.stuck);
  }
}
