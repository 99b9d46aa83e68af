import { ConfigError } from '../../config/config-error.ts';
import { translateFlatKeys } from '../../config/flat-bot.ts';
import { configFile } from '../../config/location.ts';
import { readToml, type Table } from '../../config/toml-file.ts';
import type { BotConfig } from '../../config/types.ts';
import { examine } from '../doctor/examine.ts';
import { anyFailed, failed, ok, warning } from '../doctor/finding.ts';
import { loadPlatform, PLATFORM_NAMES, type PlatformName, titleOf } from '../platforms/index.ts';
import type { Answers, Platform } from '../platforms/platform.ts';
import type { Ask, TextQuestion } from './dialog.ts';
import { greet } from './greeting.ts';
import { answersFromFlags, draftBot } from './platform-settings.ts';
import type { Step } from './step.ts';

async function interviewed(platform: Platform, given: Answers, ask: Ask): Promise<Answers> {
  const answers = { ...given };
  async function need(key: string, question: string, options?: TextQuestion): Promise<void> {
    answers[key] ??= await ask.text(question, options);
  }
  await platform.interview({ ...ask, answers, need });
  return answers;
}

/** Saves the answers if the platform accepts them. Undefined if it does not. */
async function saveIfAccepted(step: Step, platform: Platform, answers: Answers): Promise<BotConfig | undefined> {
  const { bot, kept, save } = await draftBot(step, platform.name, answers);
  const verdicts = await examine(titleOf(platform.name), () => platform.probe(bot));
  step.dialog.report('transports', verdicts);
  if (anyFailed(verdicts)) return undefined;
  await save();
  step.dialog.report('bot', [
    ok(`[${platform.name}] is in ${step.location.folder}/bot.toml.`),
    ...kept.map((key) => warning(`Kept ${key} as bot.toml has it. To change that, edit the file.`)),
  ]);
  return bot;
}

async function settleSection(step: Step, platform: Platform, document: Table): Promise<BotConfig | undefined> {
  const { flags, dialog } = step;
  const given = answersFromFlags(platform.name, flags.set);
  if (flags.allow) given[platform.peopleKey] = flags.allow;
  if (typeof document.public_url === 'string') given.public_url ??= document.public_url;
  const { ask } = dialog;
  if (!ask || document[platform.name]) return saveIfAccepted(step, platform, given);
  do {
    const answers = await interviewed(platform, given, ask);
    const bot = await saveIfAccepted(step, platform, answers).catch((error: unknown) => {
      if (!(error instanceof ConfigError)) throw error;
      dialog.report('bot', [failed(error.message)]);
    });
    if (bot) return bot;
  } while (await ask.yes('Nothing was saved. Enter the settings again?'));
  return undefined;
}

async function choosePlatform({ flags, dialog }: Step): Promise<PlatformName | undefined> {
  if (flags.connect || !dialog.ask) return flags.connect;
  const titles = Object.fromEntries(PLATFORM_NAMES.map((name) => [name, titleOf(name)]));
  const choices: Record<string, string> = { none: 'Not now: the terminal and the web board will do', ...titles };
  const choice = await dialog.ask.pick('Connect a chat platform?', choices);
  return PLATFORM_NAMES.find((name) => name === choice);
}

/** False if a platform was chosen and is not connected. */
export async function settlePlatform(step: Step, isServing: boolean): Promise<boolean> {
  const name = await choosePlatform(step);
  if (!name) return true;
  const document = await readToml(configFile(step.location, 'bot.toml'));
  if (translateFlatKeys(document).document !== document) {
    // A section's list would replace the flat one, and shut out those who are on it.
    throw new ConfigError('bot.toml has the flat keys of huskies. Turn them into a section, or add to it by hand.');
  }
  const platform = await loadPlatform(name);
  const bot = await settleSection(step, platform, document);
  if (!bot) return false;
  if (!isServing) return greet(step, platform, bot);
  const fix = `To add yourself by a code, stop it and run \`gangline init --connect ${name}\`.`;
  step.dialog.report('transports', [warning(`The running service takes over from here. ${fix}`)]);
  return true;
}
