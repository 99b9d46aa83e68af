import { randomUUID } from 'node:crypto';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { CallTool, Principal } from './call.ts';

/** Answers one request of MCP's streamable HTTP, for a caller whose token has been checked. No session is kept. */
export async function handleMcpRequest(
  request: IncomingMessage,
  response: ServerResponse,
  principal: Principal,
  call: CallTool,
): Promise<void> {
  if (request.method !== 'POST') return void response.writeHead(405, { Allow: 'POST' }).end();
  const gone = new AbortController();
  response.once('close', () => gone.abort());
  // Loaded here so that start-up does not wait for them.
  const [{ McpServer }, { StreamableHTTPServerTransport }, schemas, { listTools }] = await Promise.all([
    import('@modelcontextprotocol/sdk/server/mcp.js'),
    import('@modelcontextprotocol/sdk/server/streamableHttp.js'),
    import('@modelcontextprotocol/sdk/types.js'),
    import('./tool-list.ts'),
  ]);
  if (gone.signal.aborted) return;

  const { server } = new McpServer({ name: 'gangline', version: '1' }, { capabilities: { tools: {} } });
  server.setRequestHandler(schemas.ListToolsRequestSchema, () => ({ tools: listTools(principal) }));
  server.setRequestHandler(schemas.CallToolRequestSchema, async ({ params: { name, arguments: args = {} } }) => {
    const { text, isError } = await call({ id: randomUUID(), principal, name, args, at: Date.now() }, gone.signal);
    return { content: [{ type: 'text', text }], isError };
  });
  gone.signal.addEventListener('abort', () => void server.close());
  const transport = new StreamableHTTPServerTransport({ sessionIdGenerator: undefined });
  await server.connect(transport);
  await transport.handleRequest(request, response);
}
