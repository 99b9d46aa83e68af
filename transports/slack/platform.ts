import { definePlatform } from '../platform.ts';
import { type SlackConfig, slackSection } from './config.ts';

export const slack = definePlatform<SlackConfig>({
  ...slackSection,
  title: 'Slack',
  allowListKey: 'allowed_users',
  allowList: (config) => config.allowedUsers,
  liveKeys: ['allowedUsers', 'viewers', 'notify'],
  loadTransport: async () => (await import('./index.ts')).createSlack,
  loadCheck: async () => (await import('./doctor.ts')).checkSlack,
  loadInitSteps: async () => (await import('./init.ts')).slackInitSteps,
});
