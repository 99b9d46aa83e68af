import express, { type Request, type Router } from 'express';
import { z } from 'zod';
import { type Address, WEB } from '../../chat/address.ts';
import type { RunCommand } from '../../chat/command.ts';
import { toPlainText } from '../../chat/messages/plain-text.ts';
import { Unavailable } from '../../chat/transport.ts';
import type { Database } from '../../infra/redis/database.ts';
import type { Redactor } from '../../infra/secrets/redactor.ts';
import { requireAccess } from '../http/access.ts';
import { parseOrRefuse } from '../http/parse-or-refuse.ts';
import { assetRoutes } from './assets.ts';
import type { EventStream } from './event-stream.ts';
import { LINK_MINUTES, type LoginLinks } from './login-links.ts';
import { type ActionReply, type ChatMessage, PERIODS } from './protocol.ts';
import type { BoardServices } from './services.ts';
import { readSpendChart } from './spend-chart.ts';
import { readStoryDetail, readStoryDiff } from './story-detail.ts';

const requestId = z.string().regex(/^[\w-]{8,64}$/);
const actionBody = z.object({ id: requestId, text: z.string().trim().min(1), mark: z.string().optional() });
const chatInputBody = z.object({
  id: requestId,
  text: z.string().trim().min(1).max(20_000),
  pressed: z.object({ value: z.string().max(200), answer: z.string().max(20_000) }).optional(),
});

/** What a person typed or tapped in the chat pane. For a tap, `text` is only what the pane shows of it. */
export type ChatInput = z.infer<typeof chatInputBody>;

export interface ChatPane {
  address: Address;
  hear(input: ChatInput): Promise<void>;
  /** Oldest first. */
  messages(): Promise<ChatMessage[]>;
}

export interface BoardRouteOptions {
  db: Pick<Database, 'isUp'>;
  sources: BoardServices;
  apiToken: string;
  publicUrl(): string | undefined;
  links: LoginLinks;
  events: EventStream;
  pane: ChatPane;
  run: RunCommand;
  /** Publishes what a command has changed. */
  refresh(): Promise<void>;
  redactor: Pick<Redactor, 'text' | 'deep'>;
}

function storyId(request: Request): number {
  return parseOrRefuse(z.coerce.number().int().positive(), request.params.id, 'A story is named by its number.');
}

export function boardRoutes(options: BoardRouteOptions): Router {
  const { db, sources, links, pane, redactor } = options;
  const json = express.json({ limit: '4mb' });

  return express
    .Router()
    .use(requireAccess(options.apiToken, links.redeem))
    .use(assetRoutes())
    .post('/api/board-link', (_request, response) => {
      const path = links.issue();
      const publicUrl = options.publicUrl()?.replace(/\/$/, '');
      response.json({ path, publicUrl: publicUrl ? publicUrl + path : null, minutes: LINK_MINUTES });
    })
    .post('/board/session', (_request, response) => void response.set('Cache-Control', 'no-store').sendStatus(204))
    .use((_request, response, next) => {
      response.set('Cache-Control', 'no-store');
      next(db.isUp() ? undefined : new Unavailable('Redis is not answering. Try again in a moment.'));
    })
    .get('/api/events', options.events.serve)
    .get('/board/stories/:id', async (request, response) => {
      response.json(redactor.deep(await readStoryDetail(sources, redactor.text, storyId(request))));
    })
    .get('/board/stories/:id/diff', async (request, response) => {
      response.json(redactor.deep(await readStoryDiff(sources, redactor.text, storyId(request))));
    })
    .get('/board/spend', async (request, response) => {
      const period = parseOrRefuse(
        z.enum(PERIODS),
        request.query.period,
        `period must be one of ${PERIODS.join(', ')}.`,
      );
      response.json(redactor.deep(await readSpendChart(sources, period, Date.now())));
    })
    .get('/board/chat', async (_request, response) => {
      response.json(redactor.deep(await pane.messages()));
    })
    .post('/board/chat', json, async (request, response) => {
      await pane.hear(parseOrRefuse(chatInputBody, request.body, 'A message is 1 to 20,000 characters long.'));
      response.json({ ok: true });
    })
    .post('/board/actions', json, async (request, response) => {
      const { id, text, mark } = parseOrRefuse(
        actionBody,
        request.body,
        'Send JSON with an id and the text of a command.',
      );
      const { ok, message, buttons, file } = await options.run({
        ...{ id: `${WEB}:${id}`, text, ifMark: mark, receivedAt: Date.now() },
        ...{ user: WEB, role: 'operator', replyTo: pane.address },
      });
      await options.refresh();
      response.json({ ok, text: toPlainText(message), buttons, file } satisfies ActionReply);
    });
}
