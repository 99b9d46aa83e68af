import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

/** What a test imports to get a server, an agent CLI or its launcher, a browser or a build. See also `fast-guard.ts`. */
const SLOW_IMPORTS = [
  'src/infra/redis/server/',
  'test/support/service.ts',
  'test/support/matrix/homeserver.ts',
  'cli/demo/model-server.ts',
  'test/support/codex-model.ts',
  'test/deploy/build-copy.ts',
  'src/infra/process/launcher.ts',
  // Each landing starts dozens of git processes.
  'test/pipeline/landing/support.ts',
  'playwright-core',
  'node-pty',
];

/** Packages by name, and files by path. An import of types alone runs nothing. */
function importsOf(file: string) {
  const found = readFileSync(file, 'utf8').matchAll(/^(?:import|export) (?!type )(?:[^;']*? from )?'([^']+)'/gm);
  return [...found].map(([, name]) => (name.startsWith('.') ? join(dirname(file), name) : name));
}

/** Follows the helpers in `folder`, but not the source, which imports much that a test never calls. */
function isSlow(testFile: string, folder: string) {
  const reached = new Set([testFile]);
  for (const file of reached) if (file.startsWith(`${folder}/`)) for (const name of importsOf(file)) reached.add(name);
  return [...reached].some((name) => SLOW_IMPORTS.some((slow) => name.startsWith(slow)));
}

/** Every test file in `folder` is in one of the two lists. */
export function splitTestFiles(folder: string) {
  const names = readdirSync(folder, { recursive: true, encoding: 'utf8' });
  const files = names.filter((name) => name.endsWith('.test.ts')).map((name) => join(folder, name));
  const slow = files.filter((file) => isSlow(file, folder));
  return { fast: files.filter((file) => !slow.includes(file)), slow };
}
