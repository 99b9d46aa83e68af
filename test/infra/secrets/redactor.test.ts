import { expect, test } from 'vitest';
import { codeBlock, message } from '../../../src/chat/messages/message.ts';
import { toPlainText } from '../../../src/chat/messages/plain-text.ts';
import { createRedactor, redactCredentials, redactTokens } from '../../../src/infra/secrets/redactor.ts';

const filler = (length: number) => 'Ab1'.repeat(length).slice(0, length);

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

test("an agent's credentials are masked whole in every spelling, and placeholders and token shapes are not", () => {
  const secrets = ['none', 'made-up-key', 'made-up-key/"longer'];
  const untouched = `none ghp_${filler(36)}`;
  const output = `made-up-key/"longer made-up-key/\\"longer made-up-key%2F%22longer made-up-key ${untouched}`;

  expect(redactCredentials(output, secrets)).toBe(`[secret] [secret] [secret] [secret] ${untouched}`);
});
