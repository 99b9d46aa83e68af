import { mkdir, mkdtemp, readdir, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type { AccountConfig, ProjectConfig, ProjectLocation } from '../../config/types.ts';
import type { Host } from '../../src/agents/clis/adapter.ts';
import { commitTree } from '../../src/infra/git/commits.ts';
import { fields } from '../../src/infra/git/git.ts';
import { withFolderFrom } from '../../src/infra/git/trees.ts';
import { silentLogger as log } from '../../src/infra/log.ts';
import { createLauncher } from '../../src/infra/process/launcher.ts';
import { boardPath } from '../../src/pipeline/protocol/job.ts';
import { type Checkout, createCheckout, removeCheckout } from '../../src/worker/checkouts/checkout.ts';
import { openMirror } from '../../src/worker/checkouts/mirror.ts';
import { GATES_FOLDER, sandboxForCheckouts } from '../../src/worker/checkouts/sandbox.ts';
import { createScripts, type ScriptFailure } from '../../src/worker/checkouts/scripts.ts';
import type { ReportProgress } from '../progress.ts';

const ABANDONED_AFTER_MS = 24 * 60 * 60 * 1000;
const TEARDOWN_MS = 60_000;

export interface GateTrialOptions {
  location: ProjectLocation;
  config: ProjectConfig;
  /** The sandbox hides their folders. */
  accounts: AccountConfig[];
  host: Host;
  progress: ReportProgress;
}

export interface GateTrial {
  failure?: ScriptFailure;
  /** What the gates left behind that git does not ignore. */
  unignoredFiles: string[];
}

/** A folder of its own, apart from the mirror and the checkouts of a service that may be running. */
async function trialFolder(dataDir: string): Promise<string> {
  const trials = join(dataDir, 'trials');
  await mkdir(trials, { recursive: true });
  for (const dir of (await readdir(trials)).map((name) => join(trials, name))) {
    const stats = await stat(dir).catch(() => undefined);
    if (stats && Date.now() - stats.mtimeMs > ABANDONED_AFTER_MS) await removeCheckout({ dir });
  }
  return mkdtemp(`${trials}/`);
}

async function changesIn({ git }: Checkout): Promise<string[]> {
  return fields(await git.run(['status', '--porcelain', '-z', '--no-renames'])).map((entry) => entry.slice(3));
}

/**
 * Runs setup and the gates on the base as a worker would: in a fresh checkout, sandboxed, with a worker's environment.
 */
export async function tryGates(options: GateTrialOptions, signal: AbortSignal): Promise<GateTrial> {
  const { location, config, accounts, host, progress } = options;
  const { baseBranch } = config;
  const dataDir = await trialFolder(host.dataDir);
  const dir = join(dataDir, GATES_FOLDER, 'base');
  const mirror = openMirror(dataDir, location.root);
  const sandbox = sandboxForCheckouts({
    ...{ dataDir, mirror, log, env: host.env, repository: location.root },
    privatePaths: [host.dataDir, dirname(host.dataDir)],
    config: () => config,
    accounts: () => accounts,
  });
  const launcher = createLauncher({ dataDir, env: host.env, sandbox, log });
  const teardown = new AbortController();
  const scripts = createScripts({ launcher, config, signal, teardownSignal: teardown.signal, log });
  try {
    progress(`Making a clean checkout of ${baseBranch}`);
    const base = await mirror.update(baseBranch);
    const tree = await withFolderFrom(mirror.git, base, boardPath(location.folder));
    const commit = await commitTree(mirror.git, { tree, parents: [base], message: 'Trial of the gates' });
    const checkout = await createCheckout(
      dir,
      { commit, base, baseBranch, branch: 'gangline-trial' },
      mirror,
      launcher,
    );
    progress(`Running setup: ${config.components.flatMap(({ setup }) => setup).join('; ') || 'none'}`);
    const setupFailure = await scripts.setUp(checkout.worktree);
    if (setupFailure) return { failure: setupFailure, unignoredFiles: [] };
    const fromSetup = await changesIn(checkout);
    progress(`Running the gates: ${config.gates.join('; ')}`);
    const failure = await scripts.runGates(checkout.worktree);
    return { failure, unignoredFiles: (await changesIn(checkout)).filter((path) => !fromSetup.includes(path)) };
  } finally {
    progress('Removing the checkout');
    const timer = setTimeout(() => teardown.abort(), TEARDOWN_MS);
    await scripts.tearDown(dir).catch(() => {});
    clearTimeout(timer);
    await removeCheckout({ dir: dataDir });
  }
}
