import { randomBytes } from 'node:crypto';
import type { CommandReply, CommandRequest } from '../../src/chat/command.ts';
import { code, line } from '../../src/chat/messages/message.ts';
import { UserError } from '../../src/infra/errors.ts';
import type { Logger } from '../../src/infra/log.ts';
import { refusal } from './reply.ts';

// The error messages by which ioredis and Redis report a temporary outage.
const OUTAGE =
  /^(Connection is closed|Stream isn't writeable|Reached the max retries|Command timed out|(LOADING|BUSY|READONLY|MASTERDOWN) )/;

/** The reply to an error. A Redis outage is rethrown instead, so that the inbox runs the command again. */
export function explainFailure(error: unknown, request: CommandRequest, log: Logger): CommandReply {
  if (error instanceof UserError) return refusal(line`${error.message}`);
  if (error instanceof Error && OUTAGE.test(error.message)) throw error;
  const errorId = randomBytes(4).toString('hex');
  log.error({ err: error, errorId, request: request.id, user: request.user }, 'A command failed unexpectedly');
  return {
    ...refusal(line`Something went wrong on my side. Search the service's log for ${code(errorId)} to see what.`),
    data: { errorId },
  };
}
