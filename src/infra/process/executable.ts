import { access, constants, stat } from 'node:fs/promises';
import { delimiter, resolve } from 'node:path';

/** Finds a command as a shell would, or rejects as `spawn` would: with the code ENOENT or EACCES. */
export async function findExecutable(command: string, cwd: string, path = '/usr/bin:/bin'): Promise<string> {
  let code = 'ENOENT';
  for (const folder of command.includes('/') ? [''] : path.split(delimiter)) {
    const candidate = resolve(cwd, folder, command);
    const found = await stat(candidate).catch(() => undefined);
    if (!found) continue;
    if (found.isFile() && (await mayExecute(candidate))) return candidate;
    code = 'EACCES';
  }
  throw Object.assign(new Error(`spawn ${command} ${code}`), { code, path: command });
}

function mayExecute(file: string): Promise<boolean> {
  return access(file, constants.X_OK).then(
    () => true,
    () => false,
  );
}
