import { markStuck, moveTo, type Step, setStuck, type TransitionRules } from './step.ts';
import type { Story } from './story.ts';

type QaRules = Pick<TransitionRules, 'defaultQa'>;

export function hasPassed({ work }: Story): boolean {
  return Boolean(work?.pass);
}

/** A person's approval stands in for the QA agent's, and never the other way round. */
export function needsAgentReview({ settings, work }: Story, { defaultQa }: QaRules): boolean {
  return (settings.qa ?? defaultQa) === 'agent' && !work?.reviewed && !work?.approved;
}

/** Why a person must still approve the story's present work; empty if nobody need. */
export function openConcerns({ type, settings, work }: Story, { defaultQa }: QaRules): string[] {
  if (work?.approved) return [];
  return [
    ...(type === 'spike' ? ['it is a spike'] : []),
    ...((settings.qa ?? defaultQa) === 'human' ? ['its QA is set to human'] : []),
    ...(work?.pass?.concerns ?? []),
  ];
}

export function holdForReview(step: Step, why: string[], rules: TransitionRules): Step {
  const { briefing, work } = step.story;
  const output = [briefing.report, work?.pass?.summary].filter(Boolean).join('\n\n');
  const reason = `It waits for review because ${why.join(', and ')}.`;
  return markStuck(moveTo(step, 'qa', rules), { status: 'review_hold', reason, output });
}

/** Where work that passed the gates goes next: to the QA agent, to a person, or to the merge lane. */
export function advance(step: Step, rules: TransitionRules): Step {
  const free = setStuck(step, null);
  if (needsAgentReview(step.story, rules)) return moveTo(free, 'qa', rules);
  const concerns = openConcerns(step.story, rules);
  if (concerns.length > 0) return holdForReview(step, concerns, rules);
  return moveTo(step.story.stage === 'merge' ? free : moveTo(free, 'qa', rules), 'merge', rules);
}
