import { join } from 'node:path';
import type { Launcher } from '../../infra/process/launcher-port.ts';
import type { Assignment } from '../assignment.ts';
import { createCheckout } from '../checkouts/checkout.ts';
import type { Mirror } from '../checkouts/mirror.ts';
import type { ScriptFailure } from '../checkouts/scripts.ts';

export interface GateCheckoutTools {
  mirror: Mirror;
  launcher: Launcher;
  /** Where these checkouts are made. */
  gateCheckouts: string;
}

/** A fresh checkout with setup run in it, which is thrown away afterwards with whatever was done there. */
export async function inGateCheckout<T>(
  { job, scripts, signal, log }: Assignment,
  { mirror, launcher, gateCheckouts }: GateCheckoutTools,
  { commit, base }: { commit: string; base: string },
  use: (worktree: string, setupFailure: ScriptFailure | undefined) => Promise<T>,
): Promise<T> {
  const start = { commit, base, branch: 'gangline-candidate', baseBranch: job.config.baseBranch };
  const dir = join(gateCheckouts, String(job.story.id));
  try {
    // One that a crash left behind.
    await scripts.dismantle(dir);
    const { worktree } = await createCheckout(dir, start, mirror, launcher, signal);
    return await use(worktree, await scripts.setUp(worktree));
  } finally {
    await scripts.dismantle(dir).catch((err: unknown) => log.warn({ err }, `Could not remove ${dir}`));
  }
}
