import { realpath, stat } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { ConfigError } from './config-error.ts';
import type { ProjectLocation } from './types.ts';

/** In order of preference. All but the first are older names, opened in place. */
export const PROJECT_FOLDERS = ['.gangline', '.huskies', '.storkit', '.story_kit'] as const;

/** Finds the project from any folder inside its repository. */
export async function locateProject(dir: string): Promise<ProjectLocation> {
  const root = await findRepositoryTop(dir);
  const folder = await findProjectFolder(root);
  if (!folder) throw new ConfigError(`${root} has no .gangline folder. Run \`gangline init\` there to create one.`);
  return { root, folder };
}

export async function findRepositoryTop(dir: string): Promise<string> {
  if (!(await isFolder(dir))) throw new ConfigError(`${resolve(dir)} is not a folder. Name your repository's folder.`);
  const start = await realpath(dir);
  for (let folder = start; ; folder = dirname(folder)) {
    // In a linked worktree or a submodule, .git is a file.
    if (await stat(join(folder, '.git')).catch(() => undefined)) return folder;
    if (folder === dirname(folder)) {
      throw new ConfigError(`${start} is not in a git repository. Run \`git init\` there, then \`gangline init\`.`);
    }
  }
}

export async function findProjectFolder(root: string): Promise<string | undefined> {
  for (const folder of PROJECT_FOLDERS) if (await isFolder(join(root, folder))) return folder;
  return undefined;
}

export function configFile(location: ProjectLocation, name: 'project.toml' | 'bot.toml'): string {
  return join(location.root, location.folder, name);
}

async function isFolder(path: string): Promise<boolean> {
  return (await stat(path).catch(() => undefined))?.isDirectory() ?? false;
}
