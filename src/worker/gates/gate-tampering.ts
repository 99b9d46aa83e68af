import { posix } from 'node:path';
import { z } from 'zod';
import type { Git } from '../../infra/git/git.ts';

const INTERPRETER = /^(sh|bash|zsh|node|python3?|ruby|perl)$/;
const PACKAGE_MANAGER = /^(npm|pnpm|yarn|bun)$/;
const TASK_FILES: Record<string, string[]> = {
  make: ['Makefile', 'makefile', 'GNUmakefile'],
  just: ['justfile', 'Justfile'],
};

const manifest = z.object({ scripts: z.record(z.string(), z.string()).default({}) });

/** Each simple command in the gates: its program, its first argument, and the folder that a `cd` has led to. */
function commandsIn(gates: string[]): { program: string; first: string; folder: string }[] {
  return gates.flatMap((gate) => {
    let folder = '.';
    return gate.split(/&&|\|\||[;|\n]/).map((part) => {
      const words = part
        .replace(/["'()]/g, '')
        .trim()
        .split(/\s+/);
      const [program = '', first = ''] = words.filter((word) => !/^\w+=/.test(word));
      if (program === 'cd') folder = posix.join(folder, first);
      return { program, first, folder };
    });
  });
}

async function scriptsAt(git: Git, tree: string, path: string): Promise<Record<string, string>> {
  try {
    return manifest.parse(JSON.parse(await git.run(['cat-file', 'blob', `${tree}:${path}`]))).scripts;
  } catch {
    return {};
  }
}

/** Adding a script is harmless, unless it is a pre or post hook of an existing one. */
async function changesScripts(git: Git, base: string, tree: string, path: string): Promise<boolean> {
  const [before, after] = await Promise.all([scriptsAt(git, base, path), scriptsAt(git, tree, path)]);
  return Object.keys(before).some((name) =>
    [name, `pre${name}`, `post${name}`].some((key) => before[key] !== after[key]),
  );
}

/**
 * The changed files that say what a gate does: a script that it runs, its Makefile, or the scripts in its package.json.
 */
export async function gateFilesAmong(
  git: Git,
  base: string,
  tree: string,
  paths: string[],
  gates: string[],
): Promise<string[]> {
  const found = new Set<string>();
  for (const { program, first, folder } of commandsIn(gates)) {
    const named = [
      program,
      ...(INTERPRETER.test(program) ? [first] : []),
      ...(Object.hasOwn(TASK_FILES, program) ? (TASK_FILES[program] ?? []) : []),
    ];
    for (const path of named.map((name) => posix.join(folder, name))) if (paths.includes(path)) found.add(path);
    const path = posix.join(folder, 'package.json');
    if (PACKAGE_MANAGER.test(program) && paths.includes(path) && (await changesScripts(git, base, tree, path)))
      found.add(path);
  }
  return [...found];
}
