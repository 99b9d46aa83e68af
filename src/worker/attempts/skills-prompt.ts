import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Requirements, Skill } from '../../agents/skills/skill.ts';
import { recordUse } from '../../agents/skills/usage.ts';
import { allowedEnvironment } from '../../infra/process/environment.ts';
import { findExecutable } from '../../infra/process/executable.ts';
import type { Database } from '../../infra/redis/database.ts';
import type { Job } from '../../pipeline/protocol/job.ts';

const MOST_SKILLS = 3;
const LONGEST_BODY = 8000;

async function areMet(
  { bins, files, env }: Requirements,
  worktree: string,
  given: Record<string, string>,
): Promise<boolean> {
  if (!env.every((name) => Object.hasOwn(given, name) && given[name])) return false;
  if (!files.every((file) => existsSync(join(worktree, file)))) return false;
  const found = await Promise.allSettled(bins.map((bin) => findExecutable(bin, worktree, given.PATH)));
  return found.every(({ status }) => status === 'fulfilled');
}

function render({ name, path, body }: Skill): string {
  const text =
    body.length > LONGEST_BODY
      ? `${body.slice(0, LONGEST_BODY).replace(/\n[^\n]{0,200}$/, '')}\n[Cut short here. The whole is in ${path}.]`
      : body;
  return `<skill name=${JSON.stringify(name)} path=${JSON.stringify(path)}>\n${text}\n</skill>`;
}

/** Requirements are checked on the worker, because it may be another machine than the one that ranked the skills. */
export function createSkillsFor(db: Database, env: NodeJS.ProcessEnv): (job: Job, worktree: string) => Promise<string> {
  return async ({ story, config, skills = [] }, worktree) => {
    const given = allowedEnvironment(env, config.passEnv);
    const isUsable = await Promise.all(skills.map(({ requires }) => areMet(requires, worktree, given)));
    const chosen = skills.filter((_, index) => isUsable[index]).slice(0, MOST_SKILLS);
    if (chosen.length === 0) return '';
    // A session that is resumed is not given skills again, so one that was added meanwhile has not been used.
    if (!story.briefing.sessions.coder) await Promise.all(chosen.map(({ name }) => recordUse(db, name, story.id)));
    return [
      "These are the project's own notes on this kind of work. Follow them where they apply.",
      ...chosen.map(render),
    ].join('\n\n');
  };
}
