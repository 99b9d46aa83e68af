import { once } from 'node:events';
import { createServer, request as forward, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';

export interface Refusal {
  status: number;
  headers?: Record<string, string>;
  json?: unknown;
}

/** A post is refused, or it is carried out and its answer is lost once `afterwards` has run. */
export type Mishap = Refusal | { afterwards(): unknown };

export type Front = Awaited<ReturnType<typeof startFront>>;

/** Stands in front of a platform's double, so that every platform can fail in the same ways. */
export async function startFront(doubleUrl: string, isPost: (path: string, body: string) => boolean) {
  const traps = new Set<{ mishap: Mishap; sprung(): void }>();

  async function serve(request: IncomingMessage, response: ServerResponse) {
    const { method, url = '', headers } = request;
    const body = await buffer(request);
    const [trap] = isPost(url, body.toString()) ? traps : [];
    if (trap) traps.delete(trap);
    const { mishap, sprung } = trap ?? {};
    if (mishap && 'status' in mishap) {
      response.writeHead(mishap.status, { 'content-type': 'application/json', ...mishap.headers });
      response.end(JSON.stringify(mishap.json ?? {}));
      return sprung?.();
    }
    const [answer] = await once(forward(doubleUrl + url, { method, headers, agent: false }).end(body), 'response');
    const content = await buffer(answer);
    if (!mishap) return void response.writeHead(answer.statusCode, answer.headers).end(content);
    await mishap.afterwards();
    response.destroy();
    sprung?.();
  }

  const server = createServer((request, response) => void serve(request, response).catch(() => response.destroy()));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());

  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    /** Has the mishap befall the next new message. False if none came in time. */
    spoil: (mishap: Mishap, withinMs: number) =>
      new Promise<boolean>((resolve) => {
        const trap = { mishap, sprung: () => resolve(true) };
        traps.add(trap);
        setTimeout(() => traps.delete(trap) && resolve(false), withinMs).unref();
      }),
  };
}
