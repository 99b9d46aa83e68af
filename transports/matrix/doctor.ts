import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { MatrixClient } from 'matrix-js-sdk';
import { UserError } from '../../src/infra/errors.ts';
import { silentLogger as log } from '../../src/infra/log.ts';
import { type CheckResult, failed, ok, warning } from '../../src/infra/setup/check-result.ts';
import { createClient } from './client.ts';
import type { MatrixConfig } from './config.ts';
import { explainMatrixError, isRefusal } from './failures.ts';
import { isRoomId, listedRooms } from './rooms.ts';
import { signIn } from './session.ts';

const CALL_MS = 15_000;

async function checkRoom(client: MatrixClient, room: string): Promise<CheckResult[]> {
  if (!isRoomId(room)) return [failed(`Matrix: ${room} is not a room id. Use the id that starts with "!".`)];
  try {
    await client.getJoinedRoomMembers(room);
    return [];
  } catch (error) {
    if (!isRefusal(error)) throw error;
    return [warning(`Matrix: the bot is not in ${room} yet. Invite it, and it joins when it next connects.`)];
  }
}

/**
 * With a password, the check signs in as a new device and signs out again, so the bot's own device and keys are
 * untouched.
 */
export async function checkMatrix(config: MatrixConfig): Promise<CheckResult[]> {
  const options = { homeserver: config.homeserver, deadlineMs: CALL_MS, signal: new AbortController().signal, log };
  const folder = await mkdtemp(join(tmpdir(), 'gangline-matrix-'));
  let client: MatrixClient | undefined;
  try {
    const session = await signIn(config, folder, options);
    client = createClient(options, session);
    const results = [ok(`Matrix signs ${session.userId} in.`)];
    for (const room of new Set(listedRooms(config))) results.push(...(await checkRoom(client, room)));
    return results;
  } catch (error) {
    throw new UserError(explainMatrixError(error));
  } finally {
    if (!config.accessToken) await client?.logout().catch(() => {});
    await rm(folder, { recursive: true, force: true });
  }
}
