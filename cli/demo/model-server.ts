import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { json } from 'node:stream/consumers';
import { messageOf } from '../../src/infra/errors.ts';
import { type ModelReply, sendError, sendJson, sendStreamed, sendWhole } from './model/reply.ts';
import { describeRequest, type ModelRequest, messagesBody } from './model/request.ts';

export type { ModelReply, ModelRequest };

export interface ModelServer {
  url: string;
  close(): Promise<void>;
}

type Respond = (request: ModelRequest) => ModelReply | Promise<ModelReply>;

const CHARACTERS_PER_TOKEN = 4;

/** A loopback stand-in for the Anthropic Messages API, whose every answer comes from `respond`. */
export async function startModelServer(respond: Respond): Promise<ModelServer> {
  const server = createServer((request, response) => {
    serve(request, response, respond).catch((error: unknown) => {
      if (response.headersSent) response.destroy();
      // Unlike a 500, a 400 is not retried, so a broken script shows at once.
      else sendError(response, { status: 400, errorType: 'invalid_request_error', message: messageOf(error) });
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    close: () =>
      new Promise((resolve) => {
        server.close(() => resolve());
        server.closeAllConnections();
      }),
  };
}

async function serve(request: IncomingMessage, response: ServerResponse, respond: Respond): Promise<void> {
  const route = `${request.method} ${request.url?.split('?')[0]}`;
  if (route === 'POST /v1/messages/count_tokens') {
    const { transcript } = describeRequest(request.headers, await json(request));
    return sendJson(response, 200, { input_tokens: Math.ceil(transcript.length / CHARACTERS_PER_TOKEN) });
  }
  if (route !== 'POST /v1/messages') {
    return sendError(response, { status: 404, errorType: 'not_found_error', message: `No route for ${route}` });
  }
  const body = await json(request);
  const { model, stream } = messagesBody.parse(body);
  const reply = await respond(describeRequest(request.headers, body));
  if ('status' in reply) return sendError(response, reply);
  return stream ? sendStreamed(response, model, reply) : sendWhole(response, model, reply);
}
