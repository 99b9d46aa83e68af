import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, readFileSync, symlinkSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { scratchFolder } from '../support/repository.ts';

/** Builds a copy of what .dockerignore lets in, after `change` has had its way with it. Gives the command's file. */
export function buildCopy(change = (_root: string) => {}) {
  const root = scratchFolder();
  const paths = readFileSync('.dockerignore', 'utf8').match(/(?<=^!).+/gm) ?? [];
  for (const path of paths.filter(existsSync)) cpSync(path, join(root, path), { recursive: true });
  symlinkSync(resolve('node_modules'), join(root, 'node_modules'));
  change(root);
  execFileSync('sh', ['scripts/build'], { cwd: root });
  return join(root, 'dist', 'gangline.js');
}
