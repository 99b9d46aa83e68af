import assert from 'node:assert';
import { dirname } from 'node:path';
import { botConfigFrom } from '../../config/bot.ts';
import { ConfigError } from '../../config/config-error.ts';
import { jsonSchemaOf, keysOf } from '../../config/json-schema.ts';
import { configFile } from '../../config/location.ts';
import type { TomlValue } from '../../config/toml-edit.ts';
import type { BotConfig, ProjectLocation } from '../../config/types.ts';
import { openGit } from '../../src/infra/git/git.ts';
import { type Platform, settingsOf } from '../../transports/platform.ts';
import type { InitAnswers, PlatformSettings } from '../../transports/setup.ts';
import { checkPrivacy } from '../doctor/settings.ts';
import { redactor } from '../output.ts';
import type { InitContext } from './context.ts';
import { draftOf, type TomlSetting } from './draft.ts';
import { keepSecretsIgnored } from './folder.ts';

function isLiteralSecret(key: string, value: TomlValue): boolean {
  return /token$|secret$|password$/.test(key) && !/^(env|file):/.test(String(value));
}

/** Only git can say whether it ignores a file: a line in .gitignore may be overruled, or unreadable to it. */
async function requirePrivacy(location: ProjectLocation): Promise<void> {
  const leak = (await checkPrivacy(location, openGit(location.root))).find(({ status }) => status === 'failed');
  if (leak) throw new ConfigError(`No secret was saved: ${leak.text} Or give each secret as env:NAME or file:PATH.`);
}

export function answersFromFlags(platform: Platform, pairs: string[] = []): InitAnswers {
  const keys = keysOf(keysOf(jsonSchemaOf('bot', [platform]))[platform.name]);
  const known = [...Object.keys(keys), 'public_url'];
  const entries = pairs.map((pair): [string, TomlValue] => {
    const [, key = '', value = ''] = /^(\w+)=(.*)$/s.exec(pair) ?? [];
    if (!known.includes(key)) throw new ConfigError(`--set takes KEY=VALUE, where KEY is one of: ${known.join(', ')}.`);
    if (isLiteralSecret(key, value)) {
      const why = "A secret in a command would stay in your shell's history.";
      throw new ConfigError(`--set ${key} takes env:NAME or file:PATH. ${why}`);
    }
    return [key, keys[key]?.type === 'array' ? value.split(',').map((item) => item.trim()) : value];
  });
  return Object.fromEntries(entries);
}

export interface BotDraft {
  bot: BotConfig;
  settings: PlatformSettings;
  /** The keys that already had another value, which stays. */
  kept: string[];
  save(): Promise<void>;
}

/** bot.toml as it would be with these answers. Throws if it would not be valid. */
export async function draftBot(context: InitContext, platform: Platform, answers: InitAnswers): Promise<BotDraft> {
  const { location, host, platforms } = context;
  const { name } = platform;
  const file = configFile(location, 'bot.toml');
  const additions = Object.entries(answers).map(
    ([key, value]): TomlSetting => [key === 'public_url' ? undefined : name, key, value],
  );
  const { document, save } = await draftOf(file, additions);
  const bot = await botConfigFrom(file, { ...document, [name]: document[name] ?? {} }, platforms, host.env);
  redactor.learn(bot);
  const settings = settingsOf(platform, bot);
  assert(settings, 'The section was added above');
  const written: Record<string, unknown> = { ...document, ...(document[name] as object) };
  return {
    bot,
    settings,
    kept: Object.keys(answers).filter((key) => typeof answers[key] === 'string' && written[key] !== answers[key]),
    async save(): Promise<void> {
      await keepSecretsIgnored(dirname(file));
      if (additions.some(([, key, value]) => isLiteralSecret(key, value))) await requirePrivacy(location);
      await save(0o600);
    },
  };
}
