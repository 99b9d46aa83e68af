import { markStuck, moveTo, type Rules, type Step, update } from './step.ts';
import type { Story } from './story.ts';

type QaRules = Pick<Rules, 'defaultQa'>;

export function hasPassed(story: Story): boolean {
  return story.pass !== null && story.pass.commit === story.work?.commit;
}

function isApproved(story: Story): boolean {
  return story.work !== null && story.approved === story.work.commit;
}

/** A person's approval stands in for the QA agent's, and never the other way round. */
export function needsAgentReview(story: Story, { defaultQa }: QaRules): boolean {
  return (story.qa ?? defaultQa) === 'agent' && story.reviewed !== story.work?.commit && !isApproved(story);
}

/** Why a person must still approve the story's present work; empty if nobody need. */
export function openConcerns(story: Story, { defaultQa }: QaRules): string[] {
  if (isApproved(story)) return [];
  return [
    ...(story.type === 'spike' ? ['it is a spike'] : []),
    ...((story.qa ?? defaultQa) === 'human' ? ['its QA is set to human'] : []),
    ...(story.pass?.concerns ?? []),
  ];
}

export function holdForReview(step: Step, why: string[], rules: Rules): Step {
  const { report, pass } = step.story;
  const output = [report, pass?.summary].filter(Boolean).join('\n\n');
  const reason = `It waits for review because ${why.join(', and ')}.`;
  return markStuck(moveTo(step, 'qa', rules), { status: 'review_hold', reason, output });
}

/** Where work that passed the gates goes next: to the QA agent, to a person, or to the merge lane. */
export function advance(step: Step, rules: Rules): Step {
  const free = update(step, { stuck: null });
  if (needsAgentReview(step.story, rules)) return moveTo(free, 'qa', rules);
  const concerns = openConcerns(step.story, rules);
  if (concerns.length > 0) return holdForReview(step, concerns, rules);
  return moveTo(step.story.stage === 'merge' ? free : moveTo(free, 'qa', rules), 'merge', rules);
}
