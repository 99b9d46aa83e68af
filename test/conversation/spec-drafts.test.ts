import { readdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { SPEC_FILES } from '../../src/agents/specs.ts';
import { toPlainText } from '../../src/chat/messages/plain-text.ts';
import { createSpecDraftStore, proposal, type SpecDraft, takeDraft } from '../../src/conversation/spec-drafts.ts';
import { useRedis } from '../support/redis.ts';
import { createRepository, scratchFolder } from '../support/repository.ts';

const redis = useRedis();
const [CONTEXT, STACK] = SPEC_FILES;

async function setUp() {
  const repo = createRepository(scratchFolder(), { '.huskies/project.toml': '' });
  const location = { root: repo.dir, folder: '.huskies' };
  const drafts = createSpecDraftStore(await redis.database(), location);
  async function say(text: string) {
    const reply = await drafts.saveIfAsked('room', text);
    return reply && { ok: reply.ok, text: toPlainText(reply.message) };
  }
  return { repo, location, drafts, say };
}

test('only a missing spec can be drafted', () => {
  const block = (path: string) => `<draft path="${path}">\nWords\n</draft>`;
  const { rest, draft } = takeDraft([CONTEXT, STACK, '../script/test'].map(block).join('\n'), [STACK]);
  expect(draft).toEqual([{ name: STACK, text: 'Words\n' }]);
  expect(rest).toBe(`${block(CONTEXT)}\n\n${block('../script/test')}`);
});

test('a button saves the draft that it stood under, and no file is ever overwritten', async () => {
  const { repo, location, drafts, say } = await setUp();
  expect(await say('save the draft')).toMatchObject({ ok: false });
  const first: SpecDraft = [{ name: STACK, text: 'First\n' }];
  await drafts.keep('room', first);
  await drafts.keep('room', [
    { name: STACK, text: 'Second\n' },
    { name: CONTEXT, text: 'Kites\n' },
  ]);
  expect(await say('do not save the draft')).toBeUndefined();

  const command = proposal(first, location).buttons[0]?.command ?? '';
  expect([await say(command), await say(command)]).toMatchObject([{ ok: true }, { ok: true }]);
  expect(await say('Save the draft.')).toEqual({ ok: false, text: expect.stringContaining('is there already') });
  expect([STACK, CONTEXT].map((name) => repo.read(`.huskies/${name}`))).toEqual(['First\n', 'Kites\n']);
});

test('a link does not lead a draft out of the folder', async () => {
  const { repo, drafts, say } = await setUp();
  const elsewhere = scratchFolder();
  symlinkSync(elsewhere, join(repo.dir, '.huskies', 'specs'));
  await drafts.keep('room', [{ name: STACK, text: 'Words\n' }]);
  expect(await say('save the draft')).toEqual({ ok: false, text: expect.stringContaining('is a link') });
  expect(readdirSync(elsewhere)).toEqual([]);
});
