import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { openAccountFiles } from '../../src/agents/accounts/account-files.ts';
import { UserError } from '../../src/infra/errors.ts';
import { claimIdentity, findIdentity } from '../../src/infra/git/project-identity.ts';
import { FORMAT_KEY } from '../../src/infra/redis/format.ts';
import { requireReplaceable } from '../../src/maintenance/backup/archive.ts';
import { inScratchFolder, takeSnapshot, writeBackup } from '../../src/maintenance/backup/backup.ts';
import type { StoredKey } from '../../src/maintenance/backup/contents.ts';
import { restoreBackup, verifyBackup } from '../../src/maintenance/backup/restore.ts';
import { storiesIn } from '../../src/maintenance/backup/resume.ts';
import type { Migration } from '../../src/maintenance/migrations/migration.ts';
import { openProject, withExclusiveStorage, withStorage } from './project.ts';

export interface BackupRequest {
  file: string;
  dir: string;
  env: NodeJS.ProcessEnv;
  /** This Gangline's own, unless given. */
  migrations?: Migration[];
}

function storyCount(keys: StoredKey[]): string {
  const count = storiesIn(keys).filter(({ deleted }) => !deleted).length;
  return count === 1 ? '1 story' : `${count} stories`;
}

/** Here and in `restore`, the result is what to tell the person. */
export async function backup({ file, dir, env, migrations }: BackupRequest): Promise<string> {
  const [path, project] = [resolve(file), await openProject(dir, env, migrations)];
  const { migrator } = project;
  await requireReplaceable(path);
  const identity = await findIdentity(project.location.root, env);
  const contents =
    identity && (await withStorage(project, identity, (store) => takeSnapshot(project, store, migrator)));
  // An empty store is more likely the wrong one, and must not replace a good backup.
  if (!contents?.keys.some(({ name }) => name !== FORMAT_KEY)) {
    throw new UserError(
      `There is no state to save for ${project.location.root}. ` +
        'If `gangline serve` has run there, use the same GANGLINE_DATA_DIR and redis_url as it does.',
    );
  }
  await writeBackup(path, project, contents);
  return `Saved ${storyCount(migrator.migrate(contents.keys))}, with history, costs, timers and work, to ${path}. It may hold secrets: keep it private.`;
}

async function signedOutAccounts(dataDir: string): Promise<string[]> {
  return (await openAccountFiles(dataDir).list()).flatMap((listing) =>
    'account' in listing && listing.account.config_dir && !existsSync(listing.account.config_dir)
      ? [listing.account.name]
      : [],
  );
}

export async function restore({ file, dir, env, migrations }: BackupRequest): Promise<string> {
  const project = await openProject(dir, env, migrations);
  const { baseBranch, redisUrl, migrator } = project;
  return inScratchFolder(async (scratch) => {
    const verified = await verifyBackup(resolve(file), project, scratch, migrator);
    const identity = await claimIdentity(project.location.root, env);
    const { safetyCopy, keptFiles, landed, unmergedBase } = await withExclusiveStorage(project, identity, (store) =>
      restoreBackup(verified, project, store, migrator),
    );
    const { contents } = verified;
    return [
      `Restored ${storyCount(contents.keys)}, as of ${contents.createdAt}, into ${redisUrl ? 'the Redis at redis_url' : 'the private Redis'}.`,
      `To undo it, restore ${safetyCopy}.`,
      ...landed.map((id) => `Story ${id} has landed since, so it is done.`),
      ...keptFiles.map((path) => `A story file differed from the backup's, and is kept as ${path}.`),
      ...(await signedOutAccounts(identity.dataDir)).map(
        (name) => `Sign-ins are never saved. Sign in again with: gangline account add ${name}`,
      ),
      ...(unmergedBase
        ? [
            `${baseBranch} lacks commits that it had then. Before you serve, get them back with: git merge ${unmergedBase}`,
          ]
        : []),
    ].join('\n');
  });
}
