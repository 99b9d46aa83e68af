import { execFileSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { expect, test } from 'vitest';
import { openGit } from '../../../src/infra/git/git.ts';
import { indexLock } from '../../../src/infra/git/index-lock.ts';
import { markProject } from '../../../src/infra/git/project-ref.ts';
import { createRepository, scratchFolder } from '../../support/repository.ts';

function checkout() {
  const repo = createRepository(scratchFolder());
  return { repo, gitDir: join(repo.dir, '.git') };
}

test('a process that exits while it holds the lock removes it', () => {
  const { repo, gitDir } = checkout();
  const script = `
    import { indexLock } from ${JSON.stringify(resolve('src/infra/git/index-lock.ts'))};
    const gitDir = process.argv[1];
    console.log(await indexLock({ gitDir }, gitDir).take());
    process.exit();`;

  const args = ['--import', 'tsx', '--input-type=module', '--eval', script, gitDir];
  const taken = execFileSync(process.execPath, args, { env: {}, encoding: 'utf8' });

  expect([taken, repo.has('.git/index.lock')]).toEqual(['true\n', false]);
});

test('if a person deletes the lock and their git takes it, their lock and their index stay', async () => {
  const { repo, gitDir } = checkout();
  const lock = indexLock({ gitDir }, gitDir);
  await lock.take();
  repo.write('new.txt', 'new\n');

  const editing = lock.editIndex(async (env) => {
    await openGit(repo.dir).run(['add', 'new.txt'], { env });
    rmSync(lock.file);
    repo.write('.git/index.lock', '');
  });

  await expect(editing).rejects.toThrow('another git');
  lock.release();
  expect([repo.git('status', '--porcelain'), repo.has('.git/index.lock')]).toEqual(['?? new.txt', true]);
});

test("a lock that a killed start left on the project's own ref does not stop the next start", async () => {
  const { repo } = checkout();
  repo.write('.git/refs/gangline/shop/project.lock', '');

  await markProject(openGit(repo.dir), 'shop', 'main');

  expect(repo.git('rev-parse', 'refs/gangline/shop/project')).toBe(repo.first);
});
