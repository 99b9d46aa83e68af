import type { IncomingMessage, RequestListener, ServerResponse } from 'node:http';
import type { Chat } from '../chat/chat.ts';
import type { Health, Webhook } from '../chat/transport.ts';
import type { Logger } from '../log.ts';
import { explainFailure } from './failure.ts';

const LARGEST_WEBHOOK_BYTES = 4 * 1024 * 1024;

export interface FrontOptions {
  chat: Pick<Chat, 'webhook'>;
  /** The service is ready when every part is up. */
  readiness(): Health[] | Promise<Health[]>;
  redact(text: string): string;
  log: Logger;
}

function bodyOf(request: IncomingMessage): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let size = 0;
    const refuse = (status: number, why: string): void => reject(Object.assign(new Error(why), { status }));
    // Past the limit the rest is read and dropped, so that the sender gets to hear the refusal.
    request.on('data', (chunk: Buffer) => {
      size += chunk.length;
      if (size <= LARGEST_WEBHOOK_BYTES) chunks.push(chunk);
    });
    request.on('error', () => refuse(400, 'it was cut short'));
    request.on('end', () =>
      size > LARGEST_WEBHOOK_BYTES ? refuse(413, 'it is over 4 MB') : resolve(Buffer.concat(chunks)),
    );
  });
}

async function answerWebhook(webhook: Webhook, request: IncomingMessage, response: ServerResponse): Promise<void> {
  const { url = '', headers } = request;
  const { status, type, body } = await webhook.handle({ url, headers, body: await bodyOf(request) });
  response.statusCode = status;
  response.setHeader('Content-Type', type ?? 'text/plain; charset=utf-8').end(body);
}

/** Answers webhooks and health checks, which need no token. What answers the rest is loaded when it is first needed. */
export function createFront(options: FrontOptions, loadRest: () => Promise<RequestListener>): RequestListener {
  const { chat, readiness, redact, log } = options;
  let rest: Promise<RequestListener> | undefined;

  function sendJson(response: ServerResponse, status: number, body: object): void {
    const json = JSON.stringify(body, (_key, value) => (typeof value === 'string' ? redact(value) : value));
    response.writeHead(status, { 'Content-Type': 'application/json; charset=utf-8' }).end(json);
  }

  async function route(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const { method = '', url = '' } = request;
    const path = url.split('?', 1)[0]?.replace(/\/$/, '') ?? '';
    // Looked up for each request, because transports come and go with bot.toml.
    const webhook = chat.webhook(method, path);
    if (webhook) return answerWebhook(webhook, request, response);
    const isRead = method === 'GET' || method === 'HEAD';
    if (isRead && path === '/healthz') return sendJson(response, 200, { ok: true });
    if (isRead && path === '/readyz') {
      const down = (await readiness()).filter(({ up }) => !up).map(({ name, detail }) => ({ name, detail }));
      return sendJson(response, down.length === 0 ? 200 : 503, { ok: down.length === 0, down });
    }
    rest ??= loadRest().catch((error: unknown) => {
      rest = undefined;
      throw error;
    });
    (await rest)(request, response);
  }

  return (request, response) => {
    route(request, response).catch((error: unknown) => {
      const { status, text } = explainFailure(error, log);
      sendJson(response, status, { ok: false, text });
    });
  };
}
