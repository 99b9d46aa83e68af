import { createHmac } from 'node:crypto';
import { once } from 'node:events';
import { Agent, createServer, type IncomingMessage, request } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Scope } from '../frame/scope.ts';

export const BOT_TOKEN = 'xoxb-made-up';
export const SIGNING_SECRET = 'made-up-signing-secret';
export const OWNER = 'UOWNER';
const BOT_USER = 'UBOT';
const TEAM = 'TBENCH';
const REPLY_WITHIN_MS = 30_000;

export interface Question {
  /** The server that is asked. */
  url: string;
  as: 'mention' | 'slash';
  /** Only one question at a time in each: the next message there counts as its reply. */
  channel: string;
  text: string;
}

/** A Slack that only signs, delivers and listens, so that it takes little of the machine from what is measured. */
export interface Slack {
  apiUrl: string;
  /** Resolves with the reply's text, once the delivery is acknowledged too. `ms` ends when the reply arrived. */
  ask(question: Question): Promise<{ text: string; ms: number }>;
}

function bodyOf(message: IncomingMessage): Promise<string> {
  return new Promise((resolve) => {
    let body = '';
    message.setEncoding('utf8').on('end', () => resolve(body));
    message.on('data', (chunk) => {
      body += chunk;
    });
  });
}

export async function startSlack(scope: Scope): Promise<Slack> {
  const agent = new Agent({ keepAlive: true });
  const waiting = new Map<string, (text: string) => void>();
  let sequence = 0;
  const nextTs = (): string => `${Math.floor(Date.now() / 1000)}.${String(++sequence).padStart(6, '0')}`;

  function answer(path: string, fields: Record<string, string>): object {
    if (path === '/api/auth.test') return { user_id: BOT_USER, user: 'bot', bot_id: 'BBOT', team_id: TEAM };
    if (path === '/api/users.info') return { user: { id: fields.user, name: 'someone', profile: {} } };
    if (path === '/api/conversations.info') return { channel: { id: fields.channel, name: 'general' } };
    const channel = path.startsWith('/respond/') ? path.slice('/respond/'.length) : (fields.channel ?? '');
    if (/^\/respond\/|chat\.post/.test(path)) waiting.get(channel)?.(fields.text ?? fields.markdown_text ?? '');
    return { channel, ts: nextTs(), messages: [] };
  }

  const server = createServer({ keepAliveTimeout: 600_000 }, async (call, response) => {
    const body = await bodyOf(call);
    const fields = body.startsWith('{') ? JSON.parse(body) : Object.fromEntries(new URLSearchParams(body));
    response.setHeader('content-type', 'application/json');
    response.end(JSON.stringify({ ok: true, ...answer(call.url ?? '', fields) }));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const origin = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  scope.defer(() => {
    agent.destroy();
    server.close().closeAllConnections();
  });

  function payloadOf({ as, channel, text }: Question): { type: string; body: string } {
    const ts = nextTs();
    if (as === 'slash') {
      const who = { team_id: TEAM, user_id: OWNER, channel_id: channel, trigger_id: ts };
      const form = { ...who, command: '/gangline', text, response_url: `${origin}/respond/${channel}` };
      return { type: 'application/x-www-form-urlencoded', body: String(new URLSearchParams(form)) };
    }
    const event = { type: 'app_mention', user: OWNER, team: TEAM, channel, ts, text: `<@${BOT_USER}> ${text}` };
    const authorizations = [{ team_id: TEAM, user_id: BOT_USER, is_bot: true }];
    const envelope = { type: 'event_callback', team_id: TEAM, event_id: `Ev${ts}`, authorizations, event };
    return { type: 'application/json', body: JSON.stringify(envelope) };
  }

  async function ask(question: Question): Promise<{ text: string; ms: number }> {
    const { type, body } = payloadOf(question);
    const time = Math.round(Date.now() / 1000);
    const headers = {
      'content-type': type,
      'x-slack-request-timestamp': time,
      'x-slack-signature': `v0=${createHmac('sha256', SIGNING_SECRET).update(`v0:${time}:${body}`).digest('hex')}`,
    };
    const began = performance.now();
    let timer: NodeJS.Timeout | undefined;
    const replied = new Promise<{ text: string; ms: number }>((resolve, reject) => {
      waiting.set(question.channel, (text) => resolve({ text, ms: performance.now() - began }));
      timer = setTimeout(() => reject(new Error(`No reply to "${question.text}".`)), REPLY_WITHIN_MS);
    });
    const acknowledged = new Promise<void>((resolve, reject) => {
      const delivery = request(`${question.url}/webhook/slack`, { method: 'POST', agent, headers }, (response) => {
        if (response.statusCode !== 200) return reject(new Error(`The delivery got HTTP ${response.statusCode}.`));
        void bodyOf(response).then((said) => {
          // A slash command that is refused gets its reply in the acknowledgement.
          if (question.as === 'slash' && said)
            waiting.get(question.channel)?.(said.startsWith('{') ? JSON.parse(said).text : said);
          resolve();
        });
      });
      delivery.on('error', reject).end(body);
    });
    try {
      return (await Promise.all([replied, acknowledged]))[0];
    } finally {
      clearTimeout(timer);
      waiting.delete(question.channel);
    }
  }

  return { apiUrl: `${origin}/api/`, ask };
}
