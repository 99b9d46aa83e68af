import { loadBotConfig } from '../../config/bot.ts';
import { configFile } from '../../config/location.ts';
import type { BotConfig, ProjectConfig, ProjectLocation } from '../../config/types.ts';
import { type WatchedConfig, watchConfig } from '../../config/watch-config.ts';
import type { Git } from '../../src/infra/git/git.ts';
import { PLATFORMS } from '../../transports/index.ts';
import { projectLoader } from './project/project-settings.ts';

export interface Settings {
  project(): ProjectConfig;
  bot(): BotConfig;
  /** The edits that are not in force, and why. */
  problems(): string[];
  close(): void;
}

export interface SettingsOptions {
  location: ProjectLocation;
  git: Git;
  env: NodeJS.ProcessEnv;
  onChange(file: string): void;
  onProblem(problem: string): void;
}

function needsRestart(next: BotConfig, first: BotConfig): boolean {
  return JSON.stringify([next.redisUrl, next.server]) !== JSON.stringify([first.redisUrl, first.server]);
}

/** Both configuration files, reloaded when they are saved. */
export async function watchSettings({ location, git, env, onChange, onProblem }: SettingsOptions): Promise<Settings> {
  const [projectFile, botFile] = [configFile(location, 'project.toml'), configFile(location, 'bot.toml')];
  const problems = new Map<string, string>();

  function watch<T>(file: string, load: () => Promise<T>, changed?: (next: T) => void): Promise<WatchedConfig<T>> {
    return watchConfig({
      files: [file],
      load: () => load().finally(() => problems.delete(file)),
      onChange(next: T): void {
        changed?.(next);
        onChange(file);
      },
      onError(error: Error): void {
        const problem = `${error.message}\nThe last good settings stay in force.`;
        problems.set(file, problem);
        onProblem(problem);
      },
    });
  }

  const project = await watch(projectFile, await projectLoader(location, git));
  const bot: WatchedConfig<BotConfig> = await watch(
    botFile,
    () => loadBotConfig(location, PLATFORMS, env),
    (next) => needsRestart(next, first) && onProblem(`${botFile}: redis_url and [server] change only at a restart.`),
  );
  const first: BotConfig = bot.current();

  return {
    project: project.current,
    bot: bot.current,
    problems: () => [...problems.values()],
    close(): void {
      project.close();
      bot.close();
    },
  };
}
