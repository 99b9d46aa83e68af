// Bolt with its own receiver, answering every command at once. It stores nothing.
import type { AddressInfo } from 'node:net';
import { App, LogLevel } from '@slack/bolt';

const { SLACK_BOT_TOKEN: token, SLACK_SIGNING_SECRET: signingSecret, SLACK_API_URL: slackApiUrl } = process.env;
const app = new App({
  ...{ token, signingSecret, clientOptions: { slackApiUrl } },
  endpoints: '/webhook/slack',
  logLevel: LogLevel.WARN,
});

app.event('app_mention', async ({ event, say }) => {
  await say(event.text);
});
app.command('/gangline', async ({ command, ack, respond }) => {
  await ack();
  await respond(command.text);
});

const server = await app.start({ port: 0, host: '127.0.0.1' });
console.error(`Bolt is serving at http://127.0.0.1:${(server.address() as AddressInfo).port}.`);
