import type { Command } from 'commander';

const DESCRIPTIONS = {
  backup: "save all of a project's state to a file, also while it is served",
  restore: "verify a backup, then replace the project's state with it; the service must be stopped",
};

export function addBackupCommands(gangline: Command): void {
  for (const name of ['backup', 'restore'] as const) {
    gangline
      .command(name)
      .description(DESCRIPTIONS[name])
      .argument('<file>', 'the backup')
      .option('--dir <dir>', 'the repository', '.')
      .action(async (file: string, { dir }: { dir: string }) =>
        console.log(await (await import('./backup.ts'))[name]({ file, dir, env: process.env })),
      );
  }
}
