import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import type { CommandRequest } from '../../../src/chat/command.ts';
import { audited, openAuditLog } from '../../../src/chat/guards/audit-log.ts';
import { rateLimited } from '../../../src/chat/guards/rate-limit.ts';
import { line, message } from '../../../src/chat/messages/message.ts';
import { toPlainText } from '../../../src/chat/messages/plain-text.ts';
import { silentLogger } from '../../../src/infra/log.ts';
import { createRedactor } from '../../../src/infra/secrets/redactor.ts';
import { scratchFolder } from '../../support/repository.ts';

const filler = (length: number) => 'Ab1'.repeat(length).slice(0, length);
const aRequest = (changes: Partial<CommandRequest> = {}): CommandRequest => ({
  ...{ id: crypto.randomUUID(), text: 'status', user: 'U1', role: 'operator', receivedAt: 0 },
  replyTo: { transport: 'slack', conversation: 'C1' },
  ...changes,
});
const run = async ({ text }: CommandRequest) => ({ ok: text !== 'nonsense', message: message(line`Ran`) });

test('the audit log says who did what from where, holds no secret, is owner-only and is rotated', async () => {
  const dataDir = scratchFolder();
  const file = join(dataDir, 'audit.log');
  writeFileSync(file, Buffer.alloc(16 * 1024 * 1024));
  const audit = openAuditLog(dataDir, createRedactor(), silentLogger);

  await audited(run, audit)(aRequest({ text: `tell 1 use xoxb-${filler(20)}` }));
  await audited(run, audit)(aRequest({ text: 'nonsense', user: 'U2' }));
  await audit.flush();

  expect(
    readFileSync(file, 'utf8')
      .trim()
      .split('\n')
      .map((entry) => JSON.parse(entry)),
  ).toMatchObject([
    { who: 'U1', from: 'slack C1', action: 'tell 1 use [redacted]', result: 'done' },
    { who: 'U2', result: 'refused' },
  ]);
  expect([statSync(file).mode & 0o777, statSync(`${file}.1`).size]).toEqual([0o600, 16 * 1024 * 1024]);
});

test('a flood is refused with one reply, and holds up neither other people nor the next minute', async () => {
  const limited = rateLimited(run, () => 2);
  const first = aRequest();
  const requests = [
    first,
    aRequest(),
    aRequest(),
    aRequest(),
    first,
    aRequest({ user: 'U2' }),
    aRequest({ receivedAt: 60_000 }),
  ];

  const replies = [];
  for (const request of requests) replies.push(toPlainText((await limited(request)).message));

  expect(replies).toEqual(['Ran', 'Ran', expect.stringContaining('commands_per_minute'), '', 'Ran', 'Ran', 'Ran']);
});
