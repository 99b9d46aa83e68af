import { messageOf } from '../../../src/infra/errors.ts';
import { silentLogger } from '../../../src/infra/log.ts';
import { openProjectRedis } from '../../../src/infra/redis/open.ts';

// It never calls process.exit, so anything that `close` leaves open keeps it from ending.
try {
  const { db, close } = await openProjectRedis({
    ...JSON.parse(process.argv[2] as string),
    env: process.env,
    log: silentLogger,
    onProgress() {},
    onLeaseLost() {},
  });
  process.on('SIGTERM', close);
  await db.redis.incr(db.key('starts'));
  console.log('ready');
} catch (error) {
  console.log(messageOf(error));
}
