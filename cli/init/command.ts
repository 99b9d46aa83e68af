import { type Command, InvalidArgumentError, Option } from 'commander';
import { PLATFORMS } from '../../transports/index.ts';
import { examples } from '../examples.ts';
import { collect, type SetExitCode } from '../flags.ts';
import type { InitFlags } from './flags.ts';

function port(text: string): number {
  if (!/^\d+$/.test(text) || Number(text) > 65535) throw new InvalidArgumentError('Give a number from 0 to 65535.');
  return Number(text);
}

export function addInitCommand(gangline: Command, setExitCode: SetExitCode): void {
  gangline
    .command('init')
    .description('set a repository up, or connect a chat platform; it changes no setting that is there')
    .argument('[dir]', 'the repository', '.')
    .option('-y, --yes', 'ask nothing, as when there is no terminal')
    .option('--base-branch <name>', 'the branch that stories land on')
    .option('--setup <command>', 'a command that prepares a new worktree; may be repeated', collect)
    .option('--gate <command>', 'a command that must pass before a story lands; may be repeated', collect)
    .option('--model <name>', "the agents' model, which also picks their CLI")
    .option('--skip-gates', 'do not try setup and the gates')
    .option('--port <number>', 'the port of the web board and the webhooks', port)
    .addOption(
      new Option('--connect <platform>', 'a chat platform to connect').choices(PLATFORMS.map(({ name }) => name)),
    )
    .option('--set <key=value>', "a key of that platform's section, or public_url; may be repeated", collect)
    .option('--allow <id>', 'someone who may give commands there; may be repeated', collect)
    .option('--json', 'ask nothing, and print the findings as JSON')
    .addHelpText(
      'after',
      examples(
        'init ~/code/shop',
        'init --yes --setup "npm ci" --gate "npm run lint" --gate "npm test"',
        'init --connect slack',
        'init --yes --connect slack --allow U01ABCDEF --set channel_ids=C01ABCDEF \\\n' +
          '    --set bot_token=env:SLACK_BOT_TOKEN --set app_token=env:SLACK_APP_TOKEN',
      ),
    )
    .action(async (dir: string, flags: InitFlags) => setExitCode(await (await import('./init.ts')).init(dir, flags)));
}
