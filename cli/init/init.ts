import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { ConfigError } from '../../config/config-error.ts';
import { configFile, findProjectFolder, findRepositoryTop, PROJECT_FOLDERS } from '../../config/location.ts';
import type { BotConfig } from '../../config/types.ts';
import { messageOf } from '../../src/errors.ts';
import { openGit } from '../../src/git/git.ts';
import { claimIdentity } from '../../src/git/project-identity.ts';
import { requireRecentGit } from '../../src/git/requirements.ts';
import { readEndpoint } from '../../src/http/endpoint-file.ts';
import { examine } from '../doctor/examine.ts';
import { failed, ok } from '../doctor/finding.ts';
import { checkConfinement } from '../doctor/sandbox.ts';
import { readBot } from '../doctor/settings.ts';
import { commandFor } from '../invocation.ts';
import { redactor } from '../output.ts';
import { settleAgents } from './agent-step.ts';
import type { InitFlags } from './command.ts';
import { type Dialog, jsonDialog, plainDialog } from './dialog.ts';
import { createFolder } from './folder.ts';
import { settlePlatform } from './platform-step.ts';
import { settlePort } from './port-step.ts';
import { settleProject } from './project-step.ts';
import type { Step } from './step.ts';

const [FOLDER] = PROJECT_FOLDERS;

async function dialogFor(root: string, { yes, json }: InitFlags): Promise<Dialog> {
  if (json) return jsonDialog();
  const { stdin, stdout, env } = process;
  const isAttended = !yes && stdin.isTTY && stdout.isTTY && env.TERM !== 'dumb';
  return isAttended ? (await import('./wizard.ts')).wizardDialog(root) : plainDialog();
}

function masking(dialog: Dialog): Dialog {
  return { ...dialog, report: (check, verdicts) => dialog.report(check, redactor.deep(verdicts)) };
}

function checkFlags({ connect, set, allow, baseBranch, setup, gate, model, port }: InitFlags, folder: string): void {
  if (!connect && (set || allow)) throw new ConfigError('--set and --allow need a platform. Name it with --connect.');
  if (folder !== FOLDER && [connect, baseBranch, setup, gate, model, port].some((flag) => flag !== undefined)) {
    throw new ConfigError(`init changes nothing in ${folder}/. Edit its files, or rename it to ${FOLDER}/ first.`);
  }
}

/** False if a platform that was asked for is not connected. A failing gate or a missing sign-in can be put right later. */
async function runSteps(step: Step): Promise<boolean> {
  const { location, isOwnFolder, host, flags, dialog } = step;
  const isServing = (await readEndpoint(host.dataDir)) !== undefined;
  const onlyConnects = flags.connect && existsSync(configFile(location, 'project.toml'));
  // So that its secrets are masked in the gates and their output. What is wrong with it is told below.
  await readBot(location, host.env, isServing).catch(() => {});
  const config = await settleProject(step);
  const bot: BotConfig | undefined = await readBot(location, host.env, isServing).catch((error: unknown) => {
    dialog.report('bot', [failed(messageOf(error))]);
    return undefined;
  });
  if (config && !onlyConnects) {
    dialog.report('sandbox', await examine('the sandbox', () => checkConfinement(config, host.env)));
    if (bot) await settleAgents(step, config, bot.accounts);
  }
  if (!bot || !isOwnFolder) return !flags.connect;
  if (!isServing || flags.port !== undefined) await settlePort(step, bot.server);
  return settlePlatform(step, isServing);
}

/** Sets up the repository that holds `dir`, and gives the exit code. It only ever adds what is missing. */
export async function init(dir: string, flags: InitFlags, env = process.env): Promise<number> {
  const root = await findRepositoryTop(dir);
  await requireRecentGit(openGit(root));
  const folder = (await findProjectFolder(root)) ?? FOLDER;
  checkFlags(flags, folder);
  const dialog = masking(await dialogFor(root, flags));
  const isOwnFolder = folder === FOLDER;
  if (isOwnFolder) await createFolder(join(root, folder));
  else dialog.report('project', [ok(`${root} already has ${folder}/, which Gangline opens as it is.`)]);
  const { id: projectId, dataDir } = await claimIdentity(root, env);

  const location = { root, folder };
  const isDone = await runSteps({ location, isOwnFolder, projectId, flags, dialog, host: { dataDir, env } });
  dialog.end({ ok: isDone, folder: join(root, folder), next: commandFor('serve', root, env) });
  return isDone ? 0 : 1;
}
