import type { Story } from '../story.ts';
import { markStuck, moveTo, type Rules, type Step, update } from './step.ts';

export function hasPassed(story: Story): boolean {
  return story.pass !== null && story.pass.commit === story.work?.commit;
}

/** Why a person must still approve the story's present work; empty if nobody need. */
export function openConcerns(story: Story, { defaultQa }: Pick<Rules, 'defaultQa'>): string[] {
  if (story.work && story.approved === story.work.commit) return [];
  const qa = story.qa ?? defaultQa;
  return [
    ...(qa === 'human' ? ['its QA is set to human'] : []),
    // No verdict is never a pass.
    ...(qa === 'agent' ? ['its QA is set to agent, and a person stands in for the QA agent'] : []),
    ...(story.pass?.concerns ?? []),
  ];
}

/** Where work that passed the gates goes next: to a person, or to the merge lane. */
export function advance(step: Step, rules: Rules): Step {
  const concerns = openConcerns(step.story, rules);
  if (concerns.length > 0) {
    const reason = `It waits for review because ${concerns.join(', and ')}.`;
    return markStuck(moveTo(step, 'qa', rules), { status: 'review_hold', reason, output: step.story.pass?.summary });
  }
  const checked = step.story.stage === 'merge' ? step : moveTo(step, 'qa', rules);
  return moveTo(update(checked, { stuck: null }), 'merge', rules);
}
