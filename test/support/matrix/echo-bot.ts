// The transport in a process of its own, for tests to kill. It answers each command with "ran" and its text.
import { setTimeout as sleep } from 'node:timers/promises';
import { line, message } from '../../../src/chat/messages/message.ts';
import { silentLogger } from '../../../src/infra/log.ts';
import { createMatrix } from '../../../transports/matrix/index.ts';

const { settings, dataDir } = JSON.parse(process.argv[2]);
const transport = createMatrix({ settings: () => settings, dataDir, log: silentLogger, db: undefined as never });
let replies = Promise.resolve();

transport.start(async ({ id, text, replyTo }) => {
  replies = replies.then(async () => {
    while (!transport.health().up) await sleep(20);
    await transport.send(replyTo, message(line`ran ${text}`), { id });
  });
  // There is no outbox here, so a reply holds back the sync position. Nothing can be sent while catching up.
  if (transport.health().up) await replies;
  return 'stored';
});
process.on('disconnect', () => process.exit());
