import { expect, onTestFinished, test } from 'vitest';
import { startModelServer } from '../../../cli/demo/model-server.ts';
import { never } from '../../agents/clis/support.ts';

const messages = [
  { role: 'user', content: 'Start.' },
  { role: 'assistant', content: [{ type: 'tool_use', name: 'Bash', input: { command: 'ls' } }] },
  {
    role: 'user',
    content: [
      { type: 'tool_result', content: [{ type: 'text', text: 'a.txt' }] },
      { type: 'text', text: 'Next.' },
    ],
  },
];
const ask = (url: string) =>
  fetch(`${url}/v1/messages?beta=true`, {
    method: 'POST',
    headers: { authorization: 'Bearer made-up' },
    body: JSON.stringify({ model: 'm', system: 'Rules.', messages }),
  });

test('describes a request to the script, and answers without streaming too', async () => {
  const server = await startModelServer(({ body: _, ...request }) => ({ tool: 'Echo', input: request }));
  onTestFinished(server.close);
  expect((await (await ask(server.url)).json()).content[0].input).toEqual({
    token: 'made-up',
    model: 'm',
    transcript: 'Rules.\nStart.\nBash {"command":"ls"}\na.txt\nNext.',
    lastUserText: 'Next.',
    followsTool: true,
    hasTools: false,
  });
});

test('a reply that never comes does not block closing', async () => {
  let asked = false;
  const server = await startModelServer(() => {
    asked = true;
    return never();
  });
  const refused = expect(ask(server.url)).rejects.toThrow();
  await expect.poll(() => asked).toBe(true);
  await server.close();
  await refused;
});
