import type { Command } from 'commander';
import { examples } from '../examples.ts';

const DESCRIPTIONS = {
  backup: "save all of a project's state to a file, also while it is served",
  restore: "verify a backup, then replace the project's state with it; the service must be stopped",
};

const DOING = { backup: 'Saving the backup', restore: 'Verifying and restoring the backup' };

export function addBackupCommands(gangline: Command): void {
  for (const name of ['backup', 'restore'] as const) {
    gangline
      .command(name)
      .description(DESCRIPTIONS[name])
      .argument('<file>', 'the backup')
      .option('--dir <dir>', 'the repository', '.')
      .addHelpText('after', examples(`${name} ~/backups/shop.backup`))
      .action(async (file: string, { dir }: { dir: string }) => {
        const [actions, { withProgress }] = await Promise.all([import('./backup.ts'), import('../progress.ts')]);
        const act = (): Promise<string> => actions[name]({ file, dir, env: process.env });
        // Cron takes anything on standard error for trouble.
        console.log(await (process.stderr.isTTY ? withProgress(DOING[name], act) : act()));
      });
  }
}
