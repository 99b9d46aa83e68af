import type { BotConfig } from '../../config/types.ts';
import { messageOf } from '../../src/errors.ts';
import { loadPlatform, PLATFORM_NAMES, type PlatformName, titleOf } from '../platforms/index.ts';
import { failed, ok, skipped, type Verdict, warning } from './finding.ts';
import type { Running } from './service.ts';

const naming = (title: string, text: string): string => (text.startsWith(title) ? text : `${title}: ${text}`);

function asServiceSees(name: PlatformName, title: string, { transports, down }: Running): Verdict {
  const isDown = down?.find((part) => part.name === name);
  const health = isDown ? { ...isDown, up: false } : transports?.find((each) => each.name === name);
  if (!health) return skipped(`${title}: the service says nothing of it. Look at its log.`);
  if (!health.up) return failed(naming(title, health.detail ?? 'It is down. Look at the log.'));
  return health.detail ? warning(`${title}: ${health.detail}`) : ok(`${title} is connected.`);
}

async function checkPlatform(name: PlatformName, bot: BotConfig, running: Running | undefined): Promise<Verdict[]> {
  const platform = await loadPlatform(name);
  const title = titleOf(name);
  const verdicts = running
    ? [asServiceSees(name, title, running)]
    : await platform.probe(bot).catch((error: unknown) => [failed(naming(title, messageOf(error)))]);
  if (platform.lists(bot).people.length > 0) return verdicts;
  const fix = `Run \`gangline init --connect ${name}\` at a terminal, or fill in ${name}.${platform.peopleKey}.`;
  return [...verdicts, warning(`${title} admits nobody. ${fix}`)];
}

/** No message is sent or read, so none is paid for or taken from the service. */
export async function checkTransports(bot: BotConfig, running: Running | undefined): Promise<Verdict[]> {
  const names = PLATFORM_NAMES.filter((name) => bot[name]);
  if (names.length === 0) return [ok('No platform is connected. `gangline init` connects one.')];
  return (await Promise.all(names.map((name) => checkPlatform(name, bot, running)))).flat();
}
