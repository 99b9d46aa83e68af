import type { Ride } from './attempt-report.ts';
import { advance } from './review.ts';
import { type Rules, refuse, type Step, update, type Verdict } from './step.ts';
import type { Story } from './story.ts';

/** A story that has had a setback stays out too: whatever caused it must not spread to others. */
export function mayRide({ stage, work, attempt, stuck, clash, ridesAlone, setbacks }: Story): boolean {
  return stage === 'merge' && work !== null && !attempt && !stuck && !clash && !ridesAlone && setbacks === 0;
}

/** A train blames nobody. Only a story's own run of the gates can send it back, so a flaky gate costs it nothing. */
export function setAside(step: Step): Step {
  return update(step, { ridesAlone: true, pass: null });
}

/** A story has no attempt while it rides behind another, so anything may have happened to it meanwhile. */
export function onRide(step: Step, { commit, pass }: Ride, rules: Rules): Verdict {
  const { story } = step;
  if (!mayRide(story) || story.work?.commit !== commit) return refuse(story, 'has left the train.');
  return pass ? advance(update(step, { pass, wait: null }), rules) : setAside(step);
}
