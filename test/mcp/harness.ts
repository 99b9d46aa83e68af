import { onTestFinished } from 'vitest';
import { createTools } from '../../cli/serve/project/tools.ts';
import type { Services } from '../../commands/support/command.ts';
import { createLedger } from '../../src/agents/cost/ledger.ts';
import type { Role } from '../../src/chat/command.ts';
import { silentLogger as log } from '../../src/infra/log.ts';
import type { Database } from '../../src/infra/redis/database.ts';
import type { CallTool } from '../../src/mcp/call.ts';
import { createPermissions } from '../../src/mcp/permissions/permissions.ts';
import { startToolRelay } from '../../src/mcp/relay/relay.ts';
import { startToolServer } from '../../src/mcp/relay/tool-server.ts';
import { ROLE_OF } from '../../src/pipeline/machine/attempt.ts';
import { memoryTransport, openChat } from '../chat/harness.ts';
import { createBot } from '../commands/bot.ts';
import { connect } from './client.ts';

/** The tools on the real commands, pipeline and chat, behind a relay. The test plays the scheduler and the workers. */
export async function startTools(db: Database) {
  const { chat } = openChat(db, (request) => bot.say(request.text, request));
  const platform = memoryTransport();
  await chat.attach({ ...platform.transport, fits: () => true });
  await chat.start();
  const permissions = createPermissions({ db, chat, timeoutMs: () => 600_000, redact: (text) => text });
  const bot = await createBot(db, { permissions });
  const { pipeline, timers } = bot;
  const config = () => bot.config;
  const services = {
    ...{ pipeline, timers, config, permissions, log, ledger: createLedger(db) },
    conversations: { hear: () => Promise.reject(new Error('A tool began a conversation.')) },
  } as unknown as Services;
  const callTool = createTools(
    services,
    { around: (run) => run },
    {
      ...{ db, pipeline, permissions, chat, config, log },
      fileProblems: async () => ['9_story_torn.md cannot be read'],
    },
  );
  const relay = await startToolRelay({ db, log });
  onTestFinished(relay.close);

  async function startServer(call: CallTool = callTool) {
    const toolServer = await startToolServer({ db, log, call });
    onTestFinished(toolServer.stop);
    return toolServer;
  }

  /** Begins an attempt, and connects as its agent. */
  async function agent(storyId: number, kind: 'code' | 'review' | 'resolve') {
    const role = ROLE_OF[kind];
    const { story } = await pipeline.send(storyId, { type: 'dispatch', kind, agent: role });
    const attempt = story.lastAttemptNumber;
    await pipeline.send(storyId, { type: 'began', attempt, worker: 'w1' });
    const grant = relay.grant({ kind: 'agent', role, storyId, attempt });
    return { ...(await connect(grant)), grant, attempt };
  }

  const conversation = (role: Role) =>
    connect(relay.grant({ kind: 'person', user: 'owner', role, replyTo: platform.room }));

  return {
    ...bot,
    db,
    platform,
    permissions,
    callTool,
    startServer,
    toolServer: await startServer(),
    agent,
    conversation,
  };
}
