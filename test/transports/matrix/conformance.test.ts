import { createMatrix } from '../../../transports/matrix/index.ts';
import { BOT, OWNER, refuse, STRANGER, startHomeserver, VIEWER } from '../../support/matrix/homeserver.ts';
import { describeTransport } from '../conformance.ts';
import { settingsFor } from './harness.ts';

const OTHER_BOT = '@helper:hs.test';
const SENDERS = { owner: OWNER, viewer: VIEWER, stranger: STRANGER, self: BOT, bot: OTHER_BOT };
const CODE_BLOCK = /<pre><code>(.*?)<\/code><\/pre>/gs;

const read = (html: string) =>
  html
    .replace(/<br>|<\/(p|li|pre)>/g, '\n')
    .replace(/<[^>]*>/g, '')
    .replaceAll('&lt;', '<')
    .replaceAll('&gt;', '>')
    .replaceAll('&amp;', '&')
    .trim();

describeTransport('Matrix', async () => {
  const home = await startHomeserver();
  const room = home.rooms.create(Object.values(SENDERS));
  const settings = { ...settingsFor(home, room), allowedUsers: [OWNER, BOT, OTHER_BOT] };
  const posts = () => home.calls.filter(({ line }) => line.includes('/send/'));
  const notices = () =>
    home.rooms
      .events(room)
      .filter(({ sender, content }) => sender === BOT && content.msgtype === 'm.notice')
      .map(({ content }) => content);
  let latest: string;

  return {
    createTransport: (options) => createMatrix({ ...options, settings: () => settings }),
    strangerId: STRANGER,
    async say(text, from) {
      const content = { msgtype: from === 'bot' ? 'm.notice' : 'm.text', body: `!${text}` };
      latest = home.rooms.add(room, SENDERS[from], 'm.room.message', content);
    },
    async redeliver() {
      const { stream } = home.rooms;
      stream.push(...stream.filter(({ event_id }) => event_id === latest).map((event) => ({ ...event })));
    },
    shown: () =>
      notices().map(({ formatted_body }) => ({
        text: read(formatted_body),
        code: [...formatted_body.matchAll(CODE_BLOCK)].map(([, code]) => read(code)),
      })),
    violations: () =>
      notices().flatMap(({ body, formatted_body: html, 'm.mentions': mentions }) => [
        ...(JSON.stringify(mentions) === '{}' ? [] : ['m.mentions is not empty']),
        ...(body.match(/@room/gi) ?? []),
        ...(html.match(/<(?!\/?(p|strong|ul|li|pre|code|br)>)[^>]*>/g) ?? []),
        ...(html.replace(/<code>.*?<\/code>/gs, '').match(/@room|https?:\/\//gi) ?? []),
      ]),
    throttleOnce() {
      home.intercept = (line, response) => {
        if (!line.includes('/send/')) return false;
        home.intercept = undefined;
        refuse(response.set('Retry-After', '1'), 429, 'M_LIMIT_EXCEEDED');
        return true;
      };
    },
    tries: () => posts().map(({ at }) => at),
    setDown(isDown) {
      home.intercept = isDown ? (_, response) => Boolean(response.status(502).send('Bad Gateway')) : undefined;
      if (isDown) home.dropConnections();
    },
  };
});
