import { expect, test } from 'vitest';
import type { Principal } from '../../src/mcp/call.ts';
import { defineTool, json, PEOPLE } from '../../src/mcp/tool.ts';
import { serviceTools } from '../../src/mcp/tools/service.ts';

const principal: Principal = {
  ...{ kind: 'person', user: 'owner', role: 'operator' },
  replyTo: { transport: 'api', conversation: 'api' },
};

test('a tool is given only what it declares', async () => {
  const example = defineTool({
    ...{ name: 'example', description: 'Lists what it received.', callers: PEOPLE, input: {} },
    uses: ['logLines'],
    run: async (received) => json(Object.keys(received)),
  });
  const available = { logLines: () => [], principal, signal: new AbortController().signal };

  expect(await example.prepare({}, principal)(available)).toEqual(json(['logLines']));
});

test('a tool runs on what it declares, without the dispatcher or Redis', async () => {
  const logs = serviceTools.find(({ name }) => name === 'get_server_logs');
  const lines = ['{"level":30,"msg":"Started"}', '{"level":50,"msg":"Failed"}'];

  const result = await logs?.prepare({ severity: 'error' }, principal)({ logLines: () => lines });

  expect(result).toEqual({ text: lines[1] });
});
