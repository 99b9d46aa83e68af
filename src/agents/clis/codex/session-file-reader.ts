import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { buffer } from 'node:stream/consumers';
import type { Host, SessionFileReader } from '../adapter.ts';
import type { AgentRun } from '../agent-port.ts';
import { createInterpreter } from './session-file-events.ts';
import { findTranscripts } from './sessions.ts';

/**
 * Codex prints its token counts only after a successful turn, as the total of the whole session, and its errors only as
 * prose. Its session file has both for each call, so the lines that this run adds to it are read as they come.
 */
export async function followSessionFile(run: AgentRun, host: Host): Promise<SessionFileReader> {
  const find = async (sessionId: string): Promise<string | undefined> =>
    (await findTranscripts({ ...run, sessionId }, host))[0];
  let path = run.session.resume ? await find(run.session.id) : undefined;
  let start = path ? (await stat(path)).size : 0;

  return {
    async newLines(sessionId: string): Promise<string[]> {
      path ??= await find(sessionId);
      if (!path) return [];
      const added = await buffer(createReadStream(path, { start }));
      const whole = added.subarray(0, added.lastIndexOf('\n') + 1);
      start += whole.length;
      return whole.toString().split('\n').slice(0, -1);
    },
    interpret: createInterpreter(),
  };
}
