import { createTerminal } from '../../transports/terminal/index.ts';
import { commandFor } from '../invocation.ts';
import { createLifetime } from '../lifetime.ts';
import { screenLogger, serviceLogger } from '../output.ts';
import { boardInvitation } from './board-invitation.ts';
import { createShutdown } from './shutdown.ts';
import { type Service, startService } from './start-service.ts';

function introduce({ bot, project, sandbox }: Service): string {
  const { root, dataDir, config } = project;
  const { baseBranch, gates } = config();
  return [
    `Gangline is serving ${root} at ${bot.url}.`,
    `Stories land on ${baseBranch} ${gates.length > 0 ? `once this passes: ${gates.join(' && ')}` : 'once you approve them: there are no gates'}.`,
    ...(sandbox ? [sandbox.text] : []),
    `State and logs are in ${dataDir}.`,
  ].join('\n');
}

/** `gangline serve`: the terminal, the log and the signals. `startService` shows what is started, and in which order. */
export async function serve(dir: string, { worker }: { worker: boolean }): Promise<number> {
  const { env, stdin: input, stdout: output } = process;
  const terminal =
    input.isTTY && output.isTTY ? createTerminal({ output, prompt: { input, onQuit: () => life.end() } }) : undefined;
  const log = terminal ? screenLogger(terminal.print) : serviceLogger(env);
  const tell = terminal?.print ?? ((text: string): void => log.info(text));
  const life = createLifetime(log);
  const shutdown = createShutdown(log);

  function onLeaseLost(): void {
    log.error('Another "gangline serve" has taken over this project, so this one stops.');
    life.end(1);
  }

  try {
    const service = await life.unlessEnded(
      startService({ dir, worker, env, log, shutdown, terminal, signal: life.signal, onProgress: tell, onLeaseLost }),
    );
    if (service) tell(introduce(service));
    // A log is read by more people than may act, and by agents too.
    if (service && output.isTTY) (terminal?.print ?? console.log)(boardInvitation(service.bot));
    else if (service)
      tell(`For a one-time link to the web board, run: ${commandFor('board', service.project.root, env)}`);
    if (service) terminal?.print('Type "help" for the commands, or Ctrl-C to stop.');
    const exitCode = await life.ended;
    tell('Stopping. Work in progress is saved, and goes on at the next start.');
    return exitCode;
  } finally {
    await shutdown.run();
  }
}
