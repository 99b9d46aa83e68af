import { randomUUID } from 'node:crypto';
import { Readable } from 'node:stream';
import { pipeline as pipe } from 'node:stream/promises';
import express, { type RequestHandler, type Router } from 'express';
import { z } from 'zod';
import type { Ledger } from '../../agents/cost/ledger-port.ts';
import { API } from '../../chat/address.ts';
import { Unavailable } from '../../chat/transport.ts';
import { codeOf } from '../../infra/errors.ts';
import type { Database } from '../../infra/redis/database.ts';
import { normaliseTimeText, parseDuration } from '../../infra/time/time-words.ts';
import type { CallTool } from '../../mcp/call.ts';
import { STAGES } from '../../pipeline/machine/story.ts';
import type { PipelinePort } from '../../pipeline/pipeline-port.ts';
import { CSV_HEADER, csvRows } from '../inspect/cost-csv.ts';
import { parseOrRefuse } from './parse-or-refuse.ts';

const periodQuery = z
  .string()
  .transform((text) => parseDuration(normaliseTimeText(text)))
  .pipe(z.number())
  .optional();
const stageQuery = z.enum(STAGES).optional();

export interface ProjectApiOptions {
  db: Pick<Database, 'isUp'>;
  pipeline: Pick<PipelinePort, 'stories' | 'archived' | 'story'>;
  ledger: Pick<Ledger, 'storyTotals' | 'runsSince'>;
  callTool: CallTool;
  metrics(): Promise<string>;
  redact(text: string): string;
  zone(): string;
}

function mcp(db: ProjectApiOptions['db'], callTool: CallTool): RequestHandler {
  return async (request, response) => {
    if (!db.isUp()) throw new Unavailable('Redis is not answering. Try again in a moment.');
    // The MCP SDK is large, and many services never need it.
    const { handleMcpRequest } = await import('../../mcp/endpoint.ts');
    const replyTo = { transport: API, conversation: randomUUID() };
    return handleMcpRequest(
      request,
      response,
      { kind: 'person', user: API, role: 'operator', replyTo, isDirect: true },
      callTool,
    );
  };
}

/** The routes that answer for one project. The app checks access first. */
export function projectApi({ db, pipeline, ledger, callTool, metrics, redact, zone }: ProjectApiOptions): Router {
  const router = express.Router();

  router.all('/mcp', mcp(db, callTool));

  router.get('/metrics', async (_request, response) => {
    response.type('text/plain; version=0.0.4').send(await metrics());
  });

  router.get('/api/stories', async (request, response) => {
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

  router.get('/api/costs.csv', async (request, response) => {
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
