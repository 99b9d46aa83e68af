import { type Command, InvalidArgumentError, Option } from 'commander';
import { examples } from '../examples.ts';
import type { SetExitCode } from '../flags.ts';
import type { WorkerFlags } from './worker.ts';

function wholeNumber(text: string): number {
  if (!/^[1-9]\d{0,3}$/.test(text)) throw new InvalidArgumentError('Give a whole number, such as 4.');
  return Number(text);
}

function redisUrl(text: string): string {
  if (!/^rediss?:\/\//.test(text)) throw new InvalidArgumentError('It must start with redis:// or rediss://.');
  return text;
}

export function addWorkerCommand(gangline: Command, setExitCode: SetExitCode): void {
  const redis = new Option('--redis-url <url>', "the same as serve's redis_url").env('GANGLINE_REDIS_URL');
  gangline
    .command('worker')
    .description('run agents and gates for a service elsewhere')
    .addOption(redis.argParser(redisUrl).makeOptionMandatory())
    .requiredOption('--repo <url>', 'the path or git URL of the repository that serve runs in')
    .option('--config <file>', 'a bot.toml, for its accounts')
    .option('--concurrency <count>', 'the most attempts to run at once here', wholeNumber)
    .option('--project <id>', 'needed only if the repository has several')
    .addHelpText('after', examples('worker --redis-url redis://10.0.0.5 --repo git@10.0.0.5:shop'))
    .action(async (flags: WorkerFlags) => setExitCode(await (await import('./worker.ts')).runWorker(flags)));
}
