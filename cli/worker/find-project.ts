import { ConfigError } from '../../config/config-error.ts';
import { pause } from '../../src/infra/async/waiting.ts';
import { messageOf } from '../../src/infra/errors.ts';
import { openGit } from '../../src/infra/git/git.ts';
import { projectsIn } from '../../src/infra/git/project-ref.ts';
import type { Logger } from '../../src/infra/log.ts';

const POLL_MS = 1000;

/** Waits for `serve` to have run, so that the two may start in any order. */
export async function findProject(
  repository: string,
  wanted: string | undefined,
  signal: AbortSignal,
  log: Logger,
): Promise<string> {
  for (let tries = 0; ; tries++) {
    signal.throwIfAborted();
    const found = await projectsIn(openGit('/'), repository).catch((error: unknown) => {
      throw new ConfigError(
        `--repo cannot be read. Give the path or git URL of the repository that "serve" runs in. ${messageOf(error)}`,
      );
    });
    const [id, ...others] = found.filter((each) => wanted === undefined || each === wanted);
    if (others.length > 0)
      throw new ConfigError(`That repository has several projects. Name one with --project: ${found.join(', ')}.`);
    if (id) return id;
    if (tries === 0)
      log.warn(
        'Waiting for "gangline serve" to run in that very repository, with redis_url set. A clone of it will not do.',
      );
    await pause(POLL_MS, signal);
  }
}
