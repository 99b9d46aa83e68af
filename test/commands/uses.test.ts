import { expect, test } from 'vitest';
import { help } from '../../commands/help.ts';
import { createRegistry } from '../../commands/registry.ts';
import { show } from '../../commands/show.ts';
import { stop } from '../../commands/stop.ts';
import { defineCommand, type Services } from '../../commands/support/command.ts';
import { reply } from '../../commands/support/reply.ts';
import type { CommandRequest } from '../../src/chat/command.ts';
import { silentLogger } from '../../src/infra/log.ts';

const request: CommandRequest = {
  ...{ id: 'r1', text: 'example', user: 'U1', role: 'viewer', receivedAt: 0 },
  replyTo: { transport: 'slack', conversation: 'C1' },
};

test('the registry gives a command only what it declares', async () => {
  const example = defineCommand({
    ...{ name: 'example', summary: 'Reply with what it received', readOnly: true, examples: [], args: [] },
    uses: ['problems', 'request'],
    run: async (received) => reply(received),
  });
  const services: Partial<Services> = { problems: () => [], transportHealth: () => [], log: silentLogger };

  const { data } = await createRegistry(services as Services, [example])(request);

  expect(data).toStrictEqual({ problems: services.problems, request });
});

test('a command runs on what it declares, without a registry or Redis', async () => {
  const { data } = await help.prepare('')({ commands: [show, stop], request });

  expect(data).toMatchObject({ commands: [{ name: 'show' }] });
});
