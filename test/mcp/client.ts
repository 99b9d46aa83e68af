import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { StreamableHTTPClientTransport } from '@modelcontextprotocol/sdk/client/streamableHttp.js';
import { onTestFinished } from 'vitest';

/** The official client. */
export async function connect({ url, token }: { url: string; token: string }) {
  const client = new Client({ name: 'test', version: '1' });
  const requestInit = { headers: { authorization: `Bearer ${token}` } };
  await client.connect(new StreamableHTTPClientTransport(new URL(url), { requestInit }));
  onTestFinished(() => client.close());
  const called = new Set<string>();

  async function call(name: string, args: Record<string, unknown> = {}) {
    const { content, isError } = await client.callTool({ name, arguments: args });
    if (!isError) called.add(name);
    return { ok: !isError, text: (content as { text: string }[])[0]?.text ?? '' };
  }

  async function text(name: string, args?: Record<string, unknown>) {
    const result = await call(name, args);
    if (!result.ok) throw new Error(`${name} was refused: ${result.text}`);
    return result.text;
  }

  return {
    call,
    /** These two throw if the call is refused. */
    text,
    json: async (name: string, args?: Record<string, unknown>) => JSON.parse(await text(name, args)),
    names: async () => (await client.listTools()).tools.map(({ name }) => name).sort(),
    succeeded: () => [...called].sort(),
  };
}
