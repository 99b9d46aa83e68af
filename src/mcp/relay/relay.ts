import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Logger } from '../../infra/log.ts';
import type { Database } from '../../infra/redis/database.ts';
import { fingerprint } from '../../infra/text.ts';
import type { CallTool, Principal } from '../call.ts';
import { handleMcpRequest } from '../endpoint.ts';
import type { Grant, ToolRelay } from './relay-port.ts';
import { connectToolClient } from './tool-client.ts';

/** Long enough for `serve` to restart. */
const ANSWER_TIMEOUT_MS = 120_000;

interface TokenHolder {
  principal: Principal;
  call: CallTool;
  open: Set<ServerResponse>;
}

export interface RelayOptions {
  db: Database;
  log: Logger;
  answerTimeoutMs?: number;
}

/** The relay lists the tools without asking `serve`, so an agent can start while `serve` is down. */
export async function startToolRelay({
  db,
  log,
  answerTimeoutMs = ANSWER_TIMEOUT_MS,
}: RelayOptions): Promise<ToolRelay> {
  const client = await connectToolClient(db, answerTimeoutMs);
  // Keyed by the token's hash, so that the timing of a look-up reveals nothing about a token.
  const holders = new Map<string, TokenHolder>();

  const server = createServer({ keepAliveTimeout: 0 }, (request, response) => {
    const holder = holders.get(fingerprint(request.headers.authorization?.replace(/^Bearer +/i, '') ?? ''));
    if (!holder) return void response.writeHead(401).end('This token is unknown, or its run has ended.');
    holder.open.add(response);
    response.once('close', () => holder.open.delete(response));
    handleMcpRequest(request, response, holder.principal, holder.call).catch((err: unknown) => {
      log.error({ err }, "An agent's MCP request failed");
      response.destroy();
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/mcp`;

  function grant(principal: Principal): Grant {
    const token = randomBytes(32).toString('base64url');
    const open = new Set<ServerResponse>();
    let openPermissionRequests = 0;
    const call: CallTool = (toolCall, signal) => {
      if (toolCall.name !== 'prompt_permission') return client.call(toolCall, signal);
      openPermissionRequests++;
      return client.call(toolCall, signal).finally(() => openPermissionRequests--);
    };
    holders.set(fingerprint(token), { principal, call, open });
    return {
      url,
      token,
      isWaitingForPerson: () => openPermissionRequests > 0,
      revoke(): void {
        holders.delete(fingerprint(token));
        for (const response of open) response.destroy();
      },
    };
  }

  return {
    grant,
    async close(): Promise<void> {
      const closed = new Promise((resolve) => server.close(resolve));
      server.closeAllConnections();
      await closed;
      client.close();
    },
  };
}
