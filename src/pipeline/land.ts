import { advanceBase } from '../git/advance-base.ts';
import { buildCandidate, ownChange } from '../git/candidate.ts';
import { commitTree, identityFor, OWN_EMAIL, resolve } from '../git/commits.ts';
import type { Git } from '../git/git.ts';
import { landingsIn, trailersFor } from '../git/trailers.ts';
import { listSome } from '../support/text.ts';
import type { Outcome } from './events.ts';
import type { Story, Work } from './story.ts';

const RETRY_CHECKOUT_MS = 3000;

export interface Target {
  baseBranch: string;
  board: string;
  /** The fingerprint of the checks now in force. */
  checks: string;
}

async function messageFor(git: Git, story: Story, work: Work, fork: string, base: string): Promise<string> {
  const log = ['log', '--no-show-signature', '--no-merges', '--reverse', '--max-count=20', '--format=%ae %s'];
  const steps = (await git.run([...log, work.commit, `^${fork}`, `^${base}`, '--']))
    .split('\n')
    .filter((entry) => entry && !entry.startsWith(`${OWN_EMAIL} `))
    .map((entry) => `- ${entry.slice(entry.indexOf(' ') + 1, 250)}`);
  const subject = `${story.type[0]?.toUpperCase()}${story.type.slice(1)} ${story.id}: ${story.name.replace(/\s+/g, ' ')}`;
  return [subject, [...new Set(steps)].join('\n'), trailersFor(story.stem, work.commit)].filter(Boolean).join('\n\n');
}

/** Puts a story on the base as one commit, but only if that gives the very tree that passed the gates. Safe to repeat. */
export async function land(git: Git, story: Story, { baseBranch, board, checks }: Target): Promise<Outcome> {
  const { work, pass } = story;
  if (!work || !pass) return { result: 'outdated' };
  const base = await resolve(git, `refs/heads/${baseBranch}`);
  if (!base)
    return { result: 'blocked', reason: `The base branch "${baseBranch}" is gone. Restore it, or change base_branch.` };

  const landings = await landingsIn(git, [base, `^${work.base}`]);
  const earlier = landings.find(
    (landing) => landing.work === work.commit && Number.parseInt(landing.stem, 10) === story.id,
  );
  if (earlier) return { result: 'landed', commit: earlier.commit };

  const change = await ownChange(git, work, base, board);
  const candidate = await buildCandidate(git, change, base, board);
  if (candidate.kind === 'conflict' || candidate.testedTree !== pass.tree) {
    if (pass.base !== base) return { result: 'outdated' };
    // Testing again would give the same: only this checkout has the user's merge attributes and drivers.
    const where = candidate.kind === 'conflict' ? ` in ${listSome(candidate.paths)}` : '';
    return {
      result: 'unmergeable',
      reason: `By this repository's own merge settings, it conflicts with ${baseBranch}${where}.`,
    };
  }
  if (pass.checks !== checks || candidate.paths.length === 0) return { result: 'outdated' };

  const advance = await advanceBase(git, baseBranch, base, candidate, async () => {
    const [message, identity] = await Promise.all([messageFor(git, story, work, change.fork, base), identityFor(git)]);
    return commitTree(git, { tree: candidate.tree, parents: [base], message }, identity);
  });
  if (advance.kind === 'advanced') return { result: 'landed', commit: advance.commit };
  if (advance.kind === 'moved-meanwhile') return { result: 'outdated' };
  const reason = `It passed, but cannot land while ${advance.why}. Nothing was touched, and it lands by itself once that is cleared.`;
  return { result: 'deferred', cause: 'checkout', reason, until: Date.now() + RETRY_CHECKOUT_MS };
}
