import type { TrainResult } from './attempt-report.ts';
import { advance } from './review.ts';
import {
  refuse,
  type Step,
  setWait,
  type TransitionResult,
  type TransitionRules,
  update,
  updateMerge,
} from './step.ts';
import type { Story } from './story.ts';

/** A story that has had a setback stays out too: whatever caused it must not spread to others. */
export function canJoinTrain({ merge, work, attempt, stuck, tries }: Story): boolean {
  if (!merge || merge.conflict || merge.testedAlone) return false;
  return work !== null && !attempt && !stuck && tries.setbacks === 0;
}

/** A train blames nobody. Only a story's own run of the gates can send it back, so a flaky gate costs it nothing. */
export function setAside(step: Step): Step {
  return updateMerge(update(step, { signOffs: { pass: null } }), { testedAlone: true });
}

/** A story has no attempt while it is tested behind another, so anything may have happened to it meanwhile. */
export function onTrainResult(step: Step, { commit, pass }: TrainResult, rules: TransitionRules): TransitionResult {
  const { story } = step;
  if (!canJoinTrain(story) || story.work?.commit !== commit) return refuse(story, 'has left the train.');
  return pass?.commit === commit ? advance(setWait(update(step, { signOffs: { pass } }), null), rules) : setAside(step);
}
