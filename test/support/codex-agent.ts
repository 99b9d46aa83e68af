import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import type { AgentConfig } from '../../config/types.ts';
import type { AgentRun } from '../../src/agents/clis/agent-port.ts';
import { coder, KEY, setUp } from '../agents/clis/support.ts';
import { CODEX_MODEL, type Respond, startCodexModel } from './codex-model.ts';

export const codexCoder: AgentConfig = { ...coder, name: 'codex-1', cli: 'codex', model: CODEX_MODEL };

/** Lets a runner that was set up for Claude Code start Codex too, with `respond` as its model. */
export async function addCodex(base: Awaited<ReturnType<typeof setUp>>, respond: Respond) {
  const model = await startCodexModel(respond);
  symlinkSync(process.execPath, join(base.folder('bin'), 'node'));
  Object.assign(base.env, model.env, { TZ: process.env.TZ });
  return model;
}

export async function setUpCodex(respond: Respond) {
  const base = await setUp();
  const { url, requests } = await addCodex(base, respond);
  const account = { name: 'openai', cli: 'codex' as const, apiKey: KEY, baseUrl: url };
  const run = (changes: Partial<AgentRun> = {}) => base.run({ agent: codexCoder, account, ...changes });
  return { ...base, agent: codexCoder, url, requests, account, run };
}
