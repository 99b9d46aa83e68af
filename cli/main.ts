#!/usr/bin/env node
import { CommanderError } from 'commander';
import { ConfigError } from '../config/config-error.ts';
import { UserError } from '../src/infra/errors.ts';
import { createProgram } from './program.ts';

const EXIT = { done: 0, failed: 1, badUsage: 2 };

function explain(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? EXIT.done : EXIT.badUsage;
  const isExpected = error instanceof ConfigError || error instanceof UserError;
  console.error(isExpected ? error.message : error);
  return error instanceof ConfigError ? EXIT.badUsage : EXIT.failed;
}

let exitCode = EXIT.done;
await createProgram((code) => {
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
