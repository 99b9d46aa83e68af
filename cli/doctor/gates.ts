import { openGit } from '../../src/infra/git/git.ts';
import { type CheckResult, failed, ok, warning } from '../../src/infra/setup/check-result.ts';
import { listSome } from '../../src/infra/text.ts';
import type { ScriptFailure } from '../../src/worker/checkouts/scripts.ts';
import { interruptible } from '../interrupt.ts';
import { redactor } from '../output.ts';
import { type GateTrialOptions, tryGates } from './gate-trial.ts';

const LINES_SHOWN = 15;
const LONGEST_LINE = 300;

/** Masked first, since a secret that is cut in two is no longer recognised. */
function endOf(output: string): string {
  const lines = redactor.text(output).trimEnd().split('\n').slice(-LINES_SHOWN);
  return lines.map((line) => line.slice(0, LONGEST_LINE)).join('\n');
}

function fixFor({ reason }: ScriptFailure): string {
  if (reason.includes('(exit 127)')) return 'A command was not found: install it, commit it, or get it in setup.';
  if (reason.includes('(exit 126)')) return 'A file is not executable: run `chmod +x` on it, and commit that.';
  return (
    'Fix that, or correct the command. If it passes in your own checkout, project.toml must give a clean one ' +
    'what it lacks: a setup command, a variable (pass_env) or a folder (sandbox_paths).'
  );
}

export async function checkGates(options: GateTrialOptions): Promise<CheckResult[]> {
  const { location, config } = options;
  const { gates, baseBranch, components } = config;
  const noGates = warning('There are none, so every story waits for your approval. Set gates in project.toml.');
  if (gates.length === 0 && components.length === 0) return [noGates];

  const startedAt = Date.now();
  const { failure, unignoredFiles } = await interruptible((signal) => tryGates(options, signal));
  if (failure) {
    const edits = await openGit(location.root).run(['status', '--porcelain', '--', `:!${location.folder}`]);
    const where = `That was on a clean checkout of ${baseBranch}${edits ? ', without your uncommitted changes' : ''}.`;
    return [failed(`${failure.reason} ${where} ${fixFor(failure)}`, endOf(failure.output))];
  }
  if (gates.length === 0) return [noGates];
  const seconds = Math.max(Math.round((Date.now() - startedAt) / 1000), 1);
  const passed = ok(`The gates pass on a clean checkout of ${baseBranch}, in ${seconds} s.`);
  if (unignoredFiles.length === 0) return [passed];
  const risk = 'An agent that runs them would land these with its story. Add them to .gitignore, and commit that.';
  return [passed, warning(`The gates leave files that git does not ignore: ${listSome(unignoredFiles)}. ${risk}`)];
}
