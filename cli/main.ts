#!/usr/bin/env node
import { Command, CommanderError } from 'commander';
import { ConfigError } from '../config/config-error.ts';
import manifest from '../package.json' with { type: 'json' };
import { UserError } from '../src/errors.ts';
import { addAccountCommands } from './account/command.ts';
import { addBackupCommands } from './backup/command.ts';
import { addWorkerCommand } from './worker/command.ts';

const EXIT = { done: 0, failed: 1, badUsage: 2 };

/** Each subcommand loads its own code, so that `say` does not pay for the service's. */
function program(finish: (exitCode: number) => void): Command {
  const gangline = new Command('gangline').description(manifest.description).version(manifest.version);
  gangline.exitOverride().showHelpAfterError().enablePositionalOptions();

  gangline
    .command('demo')
    .description('watch the whole flow on a throwaway repository, with a scripted model')
    .action(async () => finish(await (await import('./demo/demo.ts')).demo()));

  gangline
    .command('init')
    .description('set a repository up: creates .gangline/ and detects its tests')
    .argument('[dir]', 'the repository', '.')
    .action(async (dir: string) => (await import('./init/init.ts')).init(dir, console.log));

  gangline
    .command('serve')
    .description('run chat, the pipeline and a worker for a repository')
    .argument('[dir]', 'the repository', '.')
    .option('--no-worker', 'run no agents or gates here; started stories wait for a worker')
    .action(async (dir: string, options: { worker: boolean }) =>
      finish(await (await import('./serve/serve.ts')).serve(dir, options)),
    );

  gangline
    .command('say')
    .description('send one chat command to the running service, as in: gangline say start 42')
    .argument('<text...>', 'the command')
    .option('--dir <dir>', 'the repository', '.')
    .option('--json', 'print the reply as JSON', false)
    .action(async (words: string[], { dir, json }: { dir: string; json: boolean }) => {
      const [{ say }, { dataDirOf }] = await Promise.all([import('./say.ts'), import('./data-dir.ts')]);
      finish(await say({ dataDir: await dataDirOf(dir), text: words.join(' '), json }));
    });

  addAccountCommands(gangline);
  addBackupCommands(gangline);
  addWorkerCommand(gangline, finish);
  return gangline;
}

function explain(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? EXIT.done : EXIT.badUsage;
  const isExpected = error instanceof ConfigError || error instanceof UserError;
  console.error(isExpected ? error.message : error);
  return error instanceof ConfigError ? EXIT.badUsage : EXIT.failed;
}

let exitCode = EXIT.done;
await program((code) => {
  exitCode = code;
})
  .parseAsync()
  .catch((error: unknown) => {
    exitCode = explain(error);
  });
// A socket that is still closing must not hold the process, but output to a pipe must not be cut short either.
await Promise.all(
  [process.stdout, process.stderr].map((stream) => new Promise((resolve) => stream.write('', resolve))),
);
process.exit(exitCode);
