import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { ConfigError } from '../../config/config-error.ts';
import { configFile, findProjectFolder, findRepositoryTop, PROJECT_FOLDERS } from '../../config/location.ts';
import type { BotConfig } from '../../config/types.ts';
import { messageOf } from '../../src/infra/errors.ts';
import { openGit } from '../../src/infra/git/git.ts';
import { claimIdentity } from '../../src/infra/git/project-identity.ts';
import { requireRecentGit } from '../../src/infra/git/requirements.ts';
import { failed, ok } from '../../src/infra/setup/check-result.ts';
import { readEndpoint } from '../../src/server/http/endpoint-file.ts';
import { PLATFORMS } from '../../transports/index.ts';
import { runCheck } from '../doctor/run-check.ts';
import { checkSandboxSetting } from '../doctor/sandbox.ts';
import { readBot } from '../doctor/settings.ts';
import { commandFor } from '../invocation.ts';
import { redactor } from '../output.ts';
import { setUpAgents } from './agent-step.ts';
import type { InitContext } from './context.ts';
import { type InitDialog, jsonDialog, plainDialog } from './dialog.ts';
import type { InitFlags } from './flags.ts';
import { createFolder } from './folder.ts';
import { connectPlatform } from './platform-step.ts';
import { choosePort } from './port-step.ts';
import { setUpProject } from './project-step.ts';

const [FOLDER] = PROJECT_FOLDERS;

async function dialogFor(root: string, { yes, json }: InitFlags): Promise<InitDialog> {
  if (json) return jsonDialog();
  const { stdin, stdout, env } = process;
  const isAttended = !yes && stdin.isTTY && stdout.isTTY && env.TERM !== 'dumb';
  return isAttended ? (await import('./wizard.ts')).wizardDialog(root) : plainDialog();
}

function masking(dialog: InitDialog): InitDialog {
  return { ...dialog, report: (check, results) => dialog.report(check, redactor.deep(results)) };
}

function checkFlags({ connect, set, allow, baseBranch, setup, gate, model, port }: InitFlags, folder: string): void {
  if (!connect && (set || allow)) throw new ConfigError('--set and --allow need a platform. Name it with --connect.');
  if (folder !== FOLDER && [connect, baseBranch, setup, gate, model, port].some((flag) => flag !== undefined)) {
    throw new ConfigError(`init changes nothing in ${folder}/. Edit its files, or rename it to ${FOLDER}/ first.`);
  }
}

/**
 * False if a platform that was asked for is not connected. A failing gate or a missing sign-in can be put right later.
 */
async function runSteps(context: InitContext): Promise<boolean> {
  const { location, isOwnFolder, host, flags, dialog } = context;
  const isServing = (await readEndpoint(host.dataDir)) !== undefined;
  const onlyConnects = flags.connect && existsSync(configFile(location, 'project.toml'));
  // Read early so that its secrets are masked in the gates' output. Its errors are reported by the second read.
  await readBot(location, host.env, isServing).catch(() => {});
  const config = await setUpProject(context);
  const bot: BotConfig | undefined = await readBot(location, host.env, isServing).catch((error: unknown) => {
    dialog.report('bot', [failed(messageOf(error))]);
    return undefined;
  });
  if (config && !onlyConnects) {
    dialog.report('sandbox', await runCheck('the sandbox', () => checkSandboxSetting(config, host.env)));
    if (bot) await setUpAgents(context, config, bot.accounts);
  }
  if (!bot || !isOwnFolder) return !flags.connect;
  if (!isServing || flags.port !== undefined) await choosePort(context, bot.server);
  return connectPlatform(context, isServing);
}

/** Sets up the repository that holds `dir`, and gives the exit code. It only ever adds what is missing. */
export async function init(dir: string, flags: InitFlags, env = process.env): Promise<number> {
  const root = await findRepositoryTop(dir);
  await requireRecentGit(openGit(root));
  const folder = (await findProjectFolder(root)) ?? FOLDER;
  checkFlags(flags, folder);
  const dialog = masking(await dialogFor(root, flags));
  const isOwnFolder = folder === FOLDER;
  if (isOwnFolder) await createFolder(join(root, folder), PLATFORMS);
  else dialog.report('project', [ok(`${root} already has ${folder}/, which Gangline opens as it is.`)]);
  const { id: projectId, dataDir } = await claimIdentity(root, env);

  const location = { root, folder };
  const host = { dataDir, env };
  const isDone = await runSteps({ location, isOwnFolder, projectId, host, platforms: PLATFORMS, flags, dialog });
  dialog.end({ ok: isDone, folder: join(root, folder), next: commandFor('serve', root, env) });
  return isDone ? 0 : 1;
}
