import { join } from 'node:path';
import type { Launcher } from '../../infra/process/launcher-port.ts';
import type { Assignment } from '../assignment.ts';
import { createCheckout } from '../checkouts/checkout.ts';
import type { Mirror } from '../checkouts/mirror.ts';
import type { ScriptFailure } from '../checkouts/scripts.ts';

export interface GateCheckoutDeps {
  mirror: Mirror;
  launcher: Launcher;
  /** Where these checkouts are made. */
  gateCheckouts: string;
}

/** A fresh checkout with setup run in it, which is thrown away afterwards with whatever was done there. */
export async function inGateCheckout<T>(
  { job, scripts, signal, log }: Assignment,
  { mirror, launcher, gateCheckouts }: GateCheckoutDeps,
  { commit, base }: { commit: string; base: string },
  use: (worktree: string, setupFailure: ScriptFailure | undefined) => Promise<T>,
): Promise<T> {
  const start = { commit, base, branch: 'gangline-candidate', baseBranch: job.config.baseBranch };
  const dir = join(gateCheckouts, String(job.story.id));
  try {
    // A crash may have left an earlier checkout here.
    await scripts.tearDown(dir);
    const { worktree } = await createCheckout(dir, start, mirror, launcher, signal);
    return await use(worktree, await scripts.setUp(worktree));
  } finally {
    await scripts.tearDown(dir).catch((err: unknown) => log.warn({ err }, `Could not remove ${dir}`));
  }
}
