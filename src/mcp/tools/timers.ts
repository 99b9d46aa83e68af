import { z } from 'zod';
import { defineTool, nonEmptyText, PEOPLE, storyId } from '../tool.ts';

export const timerTools = [
  defineTool({
    name: 'set_timer',
    description: "Start a story later. Times are in the project's time zone: see get_current_time.",
    callers: ['operator'],
    input: {
      story_id: storyId,
      when: nonEmptyText.describe('Such as 22:00, tomorrow 9am, 2027-03-28 01:30 or in 2h.'),
    },
    uses: ['command'],
    run: ({ command }, { story_id, when }) => command(`timer ${story_id} ${when}`),
  }),
  defineTool({
    name: 'list_timers',
    description: 'List the timers.',
    callers: PEOPLE,
    input: {},
    uses: ['command'],
    run: ({ command }) => command('timer list'),
  }),
  defineTool({
    name: 'cancel_timer',
    description: 'Remove a timer.',
    callers: ['operator'],
    input: {
      id: z.union([nonEmptyText, z.number()]).describe("A story's number, or a recurring timer's id such as t3."),
    },
    uses: ['command'],
    run: ({ command }, { id }) => command(`timer cancel ${id}`),
  }),
];
