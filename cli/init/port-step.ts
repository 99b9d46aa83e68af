import { configFile } from '../../config/location.ts';
import type { BotConfig } from '../../config/types.ts';
import { ok, warning } from '../../src/infra/setup/check-result.ts';
import { listenErrorCode } from '../doctor/service.ts';
import type { InitContext } from './context.ts';
import { draftOf } from './draft.ts';

const PORTS_TRIED = 20;

async function nextFreePort({ host, port }: BotConfig['server']): Promise<number | undefined> {
  for (let next = port + 1; next <= port + PORTS_TRIED; next++) {
    if (!(await listenErrorCode({ host, port: next }))) return next;
  }
  return undefined;
}

/** The default port is often another project's. */
export async function choosePort({ location, flags, dialog }: InitContext, server: BotConfig['server']): Promise<void> {
  if (flags.port === undefined && (await listenErrorCode(server)) !== 'EADDRINUSE') return;
  const port = flags.port ?? (await nextFreePort(server)) ?? 0;
  const draft = await draftOf(configFile(location, 'bot.toml'), [['server', 'port', port]]);
  const inUse = `Port ${server.port} is in use.`;
  if ((draft.document.server as BotConfig['server']).port !== port) {
    const cause = flags.port === undefined ? `${inUse} ` : '';
    return dialog.report('service', [warning(`${cause}Kept the port in bot.toml. To change it, edit the file.`)]);
  }
  if (flags.port === undefined && !(await dialog.ask?.yes(`${inUse} Use ${port} for this project?`))) {
    return dialog.report('service', [warning(`${inUse} Free it, or run \`gangline init --port ${port}\`.`)]);
  }
  await draft.save();
  dialog.report('service', [ok(`The service will listen on ${port ? `port ${port}` : 'any free port'}.`)]);
}
