import { randomUUID } from 'node:crypto';
import express, { type Router } from 'express';
import { z } from 'zod';
import type { Chat } from '../../chat/chat.ts';
import { parseOrRefuse } from './parse-or-refuse.ts';

const commandBody = z.object({ text: z.string().trim().min(1), wait: z.boolean().optional() });
const idempotencyKey = z.string().regex(/^[ -~]{1,200}$/);

/** `POST /api/command`, which runs any chat command. */
export function commandApi(chat: Pick<Chat, 'ask'>): Router {
  const router = express.Router();

  // Any content type is read as JSON, because `curl -d` calls everything a form.
  router.post('/api/command', express.json({ limit: '1mb', type: () => true }), async (request, response) => {
    const { text, wait } = parseOrRefuse(commandBody, request.body, 'Send JSON such as {"text":"status","wait":true}.');
    const key = request.get('Idempotency-Key') ?? randomUUID();
    const id = parseOrRefuse(idempotencyKey, key, 'Idempotency-Key must be 1 to 200 ASCII characters.');
    const gone = new AbortController();
    response.once('close', () => gone.abort());
    const answer = await chat.ask({ id, text, waitUntil: wait ? gone.signal : undefined });
    response.json({ ...answer, data: answer.data ?? null });
  });

  return router;
}
