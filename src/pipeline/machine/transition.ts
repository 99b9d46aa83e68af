import type { StoryEvent } from '../events.ts';
import type { Story } from '../story.ts';
import { onDecision } from './decisions.ts';
import { onFileChange } from './file-changes.ts';
import { onReport } from './reports.ts';
import { onRequest } from './requests.ts';
import { onRide } from './riding.ts';
import type { Rules, Step, Verdict } from './step.ts';

/** The state machine: the only thing that changes a story. It is pure, and a refusal changes nothing. */
export function transition(story: Story, event: StoryEvent, rules: Rules): Verdict {
  const step: Step = { story, happenings: [] };
  switch (event.type) {
    case 'began':
    case 'saved':
    case 'verdict':
    case 'carried':
    case 'ended':
      return onReport(step, event, rules);
    case 'dispatch':
    case 'block':
    case 'archive':
      return onDecision(step, event, rules);
    case 'rode':
      return onRide(step, event, rules);
    case 'edited':
    case 'marked':
      return onFileChange(step, event, rules);
    default:
      return onRequest(step, event, rules);
  }
}
