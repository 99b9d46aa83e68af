import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import type { CommandRequest } from '../../../src/chat/command.ts';
import { audited, openAuditLog } from '../../../src/chat/guards/audit-log.ts';
import { rateLimited } from '../../../src/chat/guards/rate-limit.ts';
import { codeBlock, line, message } from '../../../src/chat/messages/message.ts';
import { toPlainText } from '../../../src/chat/messages/plain-text.ts';
import { silentLogger } from '../../../src/infra/log.ts';
import { createRedactor, redactTokens } from '../../../src/infra/secrets/redactor.ts';
import { scratchFolder } from '../../support/repository.ts';

const filler = (length: number) => 'Ab1'.repeat(length).slice(0, length);
const aRequest = (changes: Partial<CommandRequest> = {}): CommandRequest => ({
  ...{ id: crypto.randomUUID(), text: 'status', user: 'U1', role: 'operator', receivedAt: 0 },
  replyTo: { transport: 'slack', conversation: 'C1' },
  ...changes,
});
const run = async ({ text }: CommandRequest) => ({ ok: text !== 'nonsense', message: message(line`Ran`) });

test.each([
  ...['sk-ant-api03-', 'sk-', 'xoxb-', 'xapp-', 'ghp_', 'github_pat_', 'glpat-', 'npm_', 'syt_', 'EAA'].map(
    (start) => start + filler(64),
  ),
  `AKIA${'Q7'.repeat(8)}`,
  `eyJ${filler(12)}.eyJ${filler(12)}.${filler(12)}`,
  `-----BEGIN RSA PRIVATE KEY-----\n${filler(64)}\n-----END RSA PRIVATE KEY-----`,
])('a token-shaped string is masked: %.14s', (token) => {
  expect(redactTokens(`before (${token}) after`)).toBe('before ([redacted]) after');
});

test('a password in a URL and a bearer token are masked, and ordinary output is not', () => {
  const ordinary = `risk-assessment-of-the-new-login npm_config_user_agent_string_x http://localhost:3000/a@b ${'5f0c1e7a'.repeat(5)} Bearer authentication-is-required`;

  expect(redactTokens(`postgres://app:hunter2@db/x Bearer ${filler(30)}`)).toBe(
    'postgres://app:[redacted]@db/x Bearer [redacted]',
  );
  expect(redactTokens(ordinary)).toBe(ordinary);
});

test('known secrets are masked in messages and log lines, also after they were replaced', () => {
  const redactor = createRedactor();
  redactor.learn({
    slack: { signingSecret: 'plain"words', channelIds: ['C0123456789'] },
    redisUrl: 'redis://:open-sesame@host',
  });
  redactor.learn({ slack: { signingSecret: 'its-successor' } });

  expect(toPlainText(redactor.deep(message(codeBlock('plain"words open-sesame its-successor C0123456789'))))).toBe(
    '[redacted] [redacted] [redacted] C0123456789',
  );
  expect(JSON.parse(redactor.text(JSON.stringify({ msg: 'it was plain"words' })))).toEqual({
    msg: 'it was [redacted]',
  });
});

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
