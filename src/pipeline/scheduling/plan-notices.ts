import type { ProjectConfig } from '../../../config/types.ts';
import { nextDayAfter } from '../../agents/cost/caps.ts';
import { dollars } from '../../agents/cost/money.ts';
import { line, message } from '../../chat/messages/message.ts';
import { title } from '../../chat/messages/story-title.ts';
import type { ServiceNotice } from '../../chat/service-notices.ts';
import { formatInstant } from '../../infra/time/wall-clock.ts';
import { isInFlight } from '../machine/story.ts';
import type { SchedulingPlan } from '../planning/plan.ts';
import { PROTOCOL_VERSION } from '../protocol/version.ts';

function dailyCapNotice({ dailyBudgetUsd, timezone }: ProjectConfig, now: number): ServiceNotice {
  const tomorrow = nextDayAfter(now, timezone);
  const when = `Work resumes by itself at ${formatInstant(tomorrow, timezone)}, or once you raise daily_budget_usd in project.toml.`;
  return {
    key: `daily-cap:${tomorrow}:${dailyBudgetUsd}`,
    level: 'attention',
    message: message(line`Today's budget of ${dollars(dailyBudgetUsd)} is used up. ${when}`),
  };
}

export function incompatibleWorkerNotice({ name, protocol }: { name: string; protocol: number }): ServiceNotice {
  const versions = `It speaks protocol ${protocol}, and "serve" speaks ${PROTOCOL_VERSION}.`;
  return {
    key: `protocol:${name}:${protocol}:${PROTOCOL_VERSION}`,
    level: 'attention',
    message: message(line`The worker ${name} gets no work. ${versions} Run the same version of Gangline on both.`),
  };
}

/**
 * Notices for the waits that need a person. Backlog stories are left out: their dependencies may not be written yet.
 */
export function noticesOf(
  { heldUntilTomorrow, deadEnds }: SchedulingPlan,
  config: ProjectConfig,
  now: number,
): ServiceNotice[] {
  const stalled = deadEnds
    .filter(({ story }) => isInFlight(story))
    .map(
      ({ story, problem }): ServiceNotice => ({
        key: `dead-end:${story.id}:${problem}`,
        level: 'attention',
        message: message(
          line`${title(story)} cannot ${story.stage === 'current' ? 'start' : 'go on'}: ${problem}. Correct depends_on in its file.`,
        ),
      }),
    );
  return heldUntilTomorrow ? [dailyCapNotice(config, now), ...stalled] : stalled;
}
