import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { backup, restore } from '../../../cli/backup/backup.ts';
import { createLedger } from '../../../src/agents/cost/ledger.ts';
import { claimIdentity } from '../../../src/infra/git/project-identity.ts';
import { readArchive } from '../../../src/maintenance/backup/archive.ts';
import { CURRENT_FORMAT } from '../../../src/maintenance/migrations/list.ts';
import { createPipeline } from '../../../src/pipeline/pipeline.ts';
import type { useRedis } from '../../support/redis.ts';
import { createRepository, scratchFolder } from '../../support/repository.ts';
import { cleanEnvironment } from '../../support/service.ts';
import { aConfig } from '../../support/stories.ts';

export const FIXTURE = join(import.meta.dirname, '../../fixtures/format-1.backup');

export async function unpack(file: string) {
  const bundle = join(scratchFolder(), 'work.bundle');
  const { contents, hasBundle } = await readArchive(file, bundle, CURRENT_FORMAT);
  return { contents, bundle: hasBundle ? bundle : undefined };
}

export function filesUnder(folder: string) {
  const paths = readdirSync(folder, { recursive: true, encoding: 'utf8' }).map((path) => join(folder, path));
  return Object.fromEntries(paths.map((path) => [path, statSync(path).isFile() && readFileSync(path, 'latin1')]));
}

/** A new machine with the base branch of the fixture's repository, and none of its work. */
export async function newMachine(redis: ReturnType<typeof useRedis>, fixture = FIXTURE) {
  const scratch = scratchFolder();
  const env = cleanEnvironment(scratch);
  const repo = createRepository(join(scratch, 'clone'));
  const origin = createRepository(join(scratch, 'origin'));
  origin.git('fetch', (await unpack(fixture)).bundle ?? '', 'refs/saved/base:refs/heads/pushed');
  repo.git('remote', 'add', 'origin', origin.dir);
  repo.git('fetch', 'origin', 'pushed');
  repo.git('reset', '--hard', 'origin/pushed');
  repo.git('branch', '--set-upstream-to=origin/pushed');
  repo.write('.gangline/bot.toml', `redis_url = "${redis.url()}"\n[slack]\nbot_token = "env:NOT_SET_IN_THIS_SHELL"\n`);
  const { id, dataDir } = await claimIdentity(repo.dir, env);
  const db = await redis.database(id);
  const ledger = createLedger(db);
  const file = join(scratch, 'saved.backup');
  return {
    ...{ scratch, env, repo, id, dataDir, db, ledger, file },
    pipeline: createPipeline({ db, ledger, config: aConfig }),
    backup: (to = file) => backup({ file: to, dir: repo.dir, env }),
    restore: (from = file) => restore({ file: from, dir: repo.dir, env }),
  };
}
