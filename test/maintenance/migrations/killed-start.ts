// Starts as `serve` does, and sends itself SIGKILL at the named point of the migration.
import { mkdirSync, watch } from 'node:fs';
import { Socket } from 'node:net';
import { openProject, withExclusiveStorage } from '../../../cli/backup/project.ts';
import { migrateIfOlder } from '../../../cli/serve/project/migrate.ts';
import { claimIdentity } from '../../../src/infra/git/project-identity.ts';
import { migrationBackupDir } from '../../../src/maintenance/migrations/backup-files.ts';
import { LATER } from './steps.ts';

const [dir = '', point] = process.argv.slice(2);
const die = () => process.kill(process.pid, 'SIGKILL');
const identity = await claimIdentity(dir, process.env);
const folder = migrationBackupDir(identity.dataDir);

mkdirSync(folder, { recursive: true });
if (point === 'while the backup is written') watch(folder, die).unref();

const { write } = Socket.prototype;
Socket.prototype.write = function (this: Socket, ...args: Parameters<Socket['write']>) {
  const bytes = Buffer.from(args[0]);
  if (!bytes.includes('\r\nexec\r\n')) return write.apply(this, args);
  while (this.writableCorked) this.uncork();
  write.call(this, point === 'in mid-transaction' ? bytes.subarray(0, bytes.length / 2) : bytes);
  return die();
} as Socket['write'];

const repository = await openProject(dir, process.env, LATER);
const onProgress = (text: string) => point === 'after the backup' && text.includes('is saved as') && die();
await withExclusiveStorage(repository, identity, (store) =>
  migrateIfOlder({ repository, store, migrations: LATER, onProgress }),
);
