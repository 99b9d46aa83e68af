// Loaded before each fast test file. It fails a test that starts Redis, an agent CLI, a browser, a build or the built service.
import childProcess from 'node:child_process';
import { syncBuiltinESMExports } from 'node:module';
import { afterAll, afterEach, expect } from 'vitest';

const SLOW_PROGRAM = /(^|\/)((redis|valkey)-server|claude|codex|chrom(e|ium)[\w-]*|gangline\.js|scripts\/build)$/;
const ADVICE =
  'A fast test may not start this. Import the helper that starts it, and see that SLOW_IMPORTS in test/support/fast-rule.ts names that helper';

/** Kept as well as thrown, since the code under test may swallow the error. */
export const refusedPrograms: string[] = [];

/** The arguments count too: the program may be run by a sandbox, a shell or Node. */
function guard(owner, method: string, commandLineOf: (...args) => unknown[]) {
  const original = owner[method];
  owner[method] = function (...args) {
    const program = commandLineOf(...args).find((word) => SLOW_PROGRAM.test(String(word)));
    if (!program) return original.apply(this, args);
    refusedPrograms.push(String(program));
    throw new Error(`${ADVICE}: ${program}`);
  };
}

// Every asynchronous way to start a process ends in this method.
guard(childProcess.ChildProcess.prototype, 'spawn', ({ file, args }) => [file, ...args]);
for (const method of ['spawnSync', 'execFileSync']) guard(childProcess, method, (file, args) => [file, args].flat());
syncBuiltinESMExports();

for (const after of [afterEach, afterAll]) after(() => expect(refusedPrograms.splice(0), ADVICE).toEqual([]));
