import { randomUUID } from 'node:crypto';
import { Readable } from 'node:stream';
import { pipeline as pipe } from 'node:stream/promises';
import express, { type Router } from 'express';
import { z } from 'zod';
import type { Ledger } from '../../agents/cost/ledger-port.ts';
import type { Chat } from '../../chat/chat.ts';
import { Unavailable } from '../../chat/transport.ts';
import { codeOf } from '../../infra/errors.ts';
import type { Database } from '../../infra/redis/database.ts';
import { normaliseTimeText, parseDuration } from '../../infra/time/time-words.ts';
import { STAGES } from '../../pipeline/machine/story.ts';
import type { PipelinePort } from '../../pipeline/pipeline-port.ts';
import { CSV_HEADER, csvRows } from '../inspect/cost-csv.ts';
import { parseOrRefuse } from './parse-or-refuse.ts';

const commandBody = z.object({ text: z.string().trim().min(1), wait: z.boolean().optional() });
const idempotencyKey = z.string().regex(/^[ -~]{1,200}$/);
const periodQuery = z
  .string()
  .transform((text) => parseDuration(normaliseTimeText(text)))
  .pipe(z.number())
  .optional();
const stageQuery = z.enum(STAGES).optional();

export interface ApiOptions {
  redact(text: string): string;
  db: Pick<Database, 'isUp'>;
  chat: Pick<Chat, 'ask'>;
  pipeline: Pick<PipelinePort, 'stories' | 'archived' | 'story'>;
  ledger: Pick<Ledger, 'storyTotals' | 'runsSince'>;
  zone(): string;
}

export function apiRoutes({ redact, db, chat, pipeline, ledger, zone }: ApiOptions): Router {
  const router = express.Router();

  // Any content type is read as JSON, because `curl -d` calls everything a form.
  router.post('/command', express.json({ limit: '1mb', type: () => true }), async (request, response) => {
    const { text, wait } = parseOrRefuse(commandBody, request.body, 'Send JSON such as {"text":"status","wait":true}.');
    const key = request.get('Idempotency-Key') ?? randomUUID();
    const id = parseOrRefuse(idempotencyKey, key, 'Idempotency-Key must be 1 to 200 ASCII characters.');
    const gone = new AbortController();
    response.once('close', () => gone.abort());
    const answer = await chat.ask({ id, text, waitUntil: wait ? gone.signal : undefined });
    response.json({ ...answer, data: answer.data ?? null });
  });

  router.get('/stories', async (request, response) => {
    const stage = parseOrRefuse(stageQuery, request.query.stage, `stage must be one of ${STAGES.join(', ')}.`);
    if (!db.isUp()) throw new Unavailable('Redis is not answering. Try again in a moment.');
    const all = await (stage === 'archived' ? pipeline.archived() : pipeline.stories());
    const stories = all.filter((story) => !stage || story.stage === stage);
    const costs = await ledger.storyTotals(stories.map(({ id }) => id));
    response.json({
      stories: stories.map((story) => ({
        id: story.id,
        name: story.name,
        type: story.type,
        stage: story.stage,
        status: story.stuck?.status ?? null,
        retries: story.tries.retries,
        costUsd: costs.get(story.id) ?? 0,
      })),
    });
  });

  router.get('/costs.csv', async (request, response) => {
    const periodMs = parseOrRefuse(
      periodQuery,
      request.query.period,
      'period must be a length of time, such as 24h or 30d.',
    );
    if (!db.isUp()) throw new Unavailable('Redis is not answering. Try again in a moment.');
    const runs = ledger.runsSince(periodMs ? Date.now() - periodMs : 0);
    response.attachment('costs.csv').write(CSV_HEADER);
    await pipe(Readable.from(csvRows(runs, pipeline, zone())).map(redact), response).catch((error: unknown) => {
      // A caller may leave before the end.
      if (codeOf(error) !== 'ERR_STREAM_PREMATURE_CLOSE') throw error;
    });
  });

  return router;
}
