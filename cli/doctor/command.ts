import { type Command, InvalidArgumentError } from 'commander';
import { examples } from '../examples.ts';
import type { SetExitCode } from '../flags.ts';
import { CHECK_NAMES, type CheckName } from './finding.ts';
import type { DoctorFlags } from './flags.ts';

function checkNames(list: string): CheckName[] {
  return list.split(',').map((typed) => {
    const name = CHECK_NAMES.find((each) => each === typed.trim().toLowerCase());
    if (!name) throw new InvalidArgumentError(`The checks are: ${CHECK_NAMES.join(', ')}.`);
    return name;
  });
}

export function addDoctorCommand(gangline: Command, setExitCode: SetExitCode): void {
  gangline
    .command('doctor')
    .description('check the whole set-up, and name the fix for each failure; it calls no model')
    .argument('[dir]', 'the repository', '.')
    .option('--only <checks>', `run only these, separated by commas: ${CHECK_NAMES.join(', ')}`, checkNames)
    .option('--skip-gates', 'do not run setup and the gates')
    .option('--json', 'print the findings as JSON')
    .addHelpText('after', examples('doctor', 'doctor --only accounts,transports --json'))
    .action(async (dir: string, flags: DoctorFlags) =>
      setExitCode(await (await import('./doctor.ts')).doctor(dir, flags)),
    );
}
