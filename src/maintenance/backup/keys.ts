import type { Database } from '../../infra/redis/database.ts';
import { type Bytes, fromBuffer, type StoredKey, toBuffer } from './contents.ts';

// One script, so the snapshot is atomic. It reads with plain commands, because older servers refuse DUMP's payload.
const SNAPSHOT = `
local readers = {
  string = { 'GET' }, hash = { 'HGETALL' }, set = { 'SMEMBERS' }, list = { 'LRANGE', 0, -1 },
  zset = { 'ZRANGE', 0, -1, 'WITHSCORES' }, stream = { 'XRANGE', '-', '+' },
}
local seen, keys = {}, {}
for _, pattern in ipairs(ARGV) do
  local cursor = '0'
  repeat
    local page = redis.call('SCAN', cursor, 'MATCH', KEYS[1] .. ':' .. pattern, 'COUNT', 1000)
    cursor = page[1]
    for _, key in ipairs(page[2]) do
      local kind = redis.call('TYPE', key).ok
      if not seen[key] and kind ~= 'none' then
        seen[key] = true
        local reader = readers[kind]
        table.insert(keys, { key, kind, redis.call('PTTL', key), redis.call(reader[1], key, unpack(reader, 2)) })
      end
    end
  until cursor == '0'
end
return keys`;

const ITEMS_PER_COMMAND = 1000;

/**
 * Keys that belong to a running process are not backed up. Nor are jobs: the scheduler and the timers recreate them.
 */
const PROCESS_KEYS = /^(lease|workers|claims)$|^timers:/;
const WORK_QUEUE_KEYS = /^work(-[^:]+)?:/;

type Row = [key: Buffer, type: Buffer, ttlMs: number, value: unknown];
type Command = [name: string, ...args: (string | number | Buffer)[]];

function pairsOf(flat: Buffer[]): [Bytes, Bytes][] {
  const items = flat.map(fromBuffer);
  return items.flatMap((item, index): [Bytes, Bytes][] => (index % 2 ? [[items[index - 1] as Bytes, item]] : []));
}

function readValue(type: string, value: unknown): unknown {
  if (type === 'string') return fromBuffer(value as Buffer);
  if (type === 'stream') return (value as [Buffer, Buffer[]][]).map(([id, fields]) => [String(id), pairsOf(fields)]);
  return type === 'hash' || type === 'zset' ? pairsOf(value as Buffer[]) : (value as Buffer[]).map(fromBuffer);
}

/** The project's state at one instant, by name: all of it, or the keys that match a pattern. */
export async function readKeys(db: Database, patterns = ['*']): Promise<StoredKey[]> {
  const rows = (await db.redis.callBuffer('eval', SNAPSHOT, 1, db.prefix, ...patterns)) as Row[];
  const keys = rows.flatMap(([key, kind, ttlMs, value]) => {
    const [name, type] = [String(key).slice(db.prefix.length + 1), String(kind)];
    if (PROCESS_KEYS.test(name) || WORK_QUEUE_KEYS.test(name) || ttlMs === 0) return [];
    return [{ name, type, ...(ttlMs > 0 && { ttlMs }), value: readValue(type, value) } as StoredKey];
  });
  return keys.sort((a, b) => (a.name < b.name ? -1 : 1));
}

function inBatches(command: string, key: string, items: Bytes[]): Command[] {
  return Array.from({ length: Math.ceil(items.length / ITEMS_PER_COMMAND) }, (_, batch) => [
    command,
    key,
    ...items.slice(batch * ITEMS_PER_COMMAND, (batch + 1) * ITEMS_PER_COMMAND).map(toBuffer),
  ]);
}

function commandsFor(key: string, stored: StoredKey): Command[] {
  switch (stored.type) {
    case 'string':
      return [['set', key, toBuffer(stored.value)]];
    case 'list':
    case 'set':
      return inBatches(stored.type === 'list' ? 'rpush' : 'sadd', key, stored.value);
    case 'hash':
      return inBatches('hset', key, stored.value.flat());
    case 'zset':
      return inBatches(
        'zadd',
        key,
        stored.value.flatMap(([member, score]) => [score, member]),
      );
    case 'stream':
      return stored.value.map(([id, fields]) => ['xadd', key, id, ...fields.flat().map(toBuffer)]);
  }
}

async function findNames(db: Database, pattern: string): Promise<string[]> {
  const names: string[] = [];
  for await (const page of db.redis.scanStream({ match: db.key(pattern), count: 1000 }))
    for (const key of page) names.push(key.slice(db.prefix.length + 1));
  return names;
}

export async function findWorkQueueKeys(db: Database): Promise<string[]> {
  return (await findNames(db, 'work*')).filter((name) => WORK_QUEUE_KEYS.test(name));
}

/** One transaction. False, with nothing written, if a key that the connection watches has changed. */
export async function writeKeys(db: Database, keys: StoredKey[], removed: string[]): Promise<boolean> {
  const old = new Set([...keys.map(({ name }) => name), ...removed]);
  const commands = [
    ...[...old].map((name): Command => ['del', db.key(name)]),
    ...keys.flatMap((stored) => commandsFor(db.key(stored.name), stored)),
    ...keys.flatMap(({ name, ttlMs }): Command[] => (ttlMs ? [['pexpire', db.key(name), ttlMs]] : [])),
  ];
  const replies = await db.redis.multi(commands).exec();
  for (const [error] of replies ?? []) if (error) throw error;
  return replies !== null;
}

/** One transaction. The caller's lease stays, and no other project on the server is touched. */
export async function replaceKeys(db: Database, keys: StoredKey[]): Promise<void> {
  const present = (await findNames(db, '*')).filter((name) => name !== 'lease');
  await writeKeys(db, keys, present);
}
