import { existsSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { configFile } from '../../config/location.ts';
import { DEFAULT_GATE, loadProjectConfig } from '../../config/project.ts';
import { readToml } from '../../config/toml-file.ts';
import type { ProjectConfig, ProjectLocation } from '../../config/types.ts';
import { messageOf } from '../../src/infra/errors.ts';
import { currentBranch, resolve } from '../../src/infra/git/commits.ts';
import { type Git, openGit } from '../../src/infra/git/git.ts';
import { requireBaseBranch } from '../../src/infra/git/requirements.ts';
import type { Ask } from '../../src/infra/setup/ask.ts';
import { anyFailed, type CheckResult, failed, ok, warning } from '../../src/infra/setup/check-result.ts';
import { checkGates } from '../doctor/gates.ts';
import { runCheck } from '../doctor/run-check.ts';
import { describeProject } from '../doctor/settings.ts';
import type { InitContext } from './context.ts';
import { detect } from './detect.ts';
import { draftOf, type TomlSetting } from './draft.ts';
import { type ProjectSetup, projectToml } from './templates.ts';
import { repositoryFilesAt } from './toolchain.ts';

async function findBaseBranch(git: Git): Promise<string | undefined> {
  const checkedOut = await currentBranch(git);
  if (checkedOut) return checkedOut;
  for (const name of ['main', 'master']) if (await resolve(git, `refs/heads/${name}`)) return name;
  return undefined;
}

const asComponents = (setup: string[]): ProjectSetup['components'] =>
  setup.length > 0 ? [{ name: 'app', setup }] : [];

async function firstPlan({ location: { root }, flags }: InitContext, git: Git): Promise<ProjectSetup> {
  const { gates, toolchains } = await detect(repositoryFilesAt(root, git));
  const given = (commands: string[]): string[] => commands.filter((command) => command.trim());
  return {
    baseBranch: flags.baseBranch ?? (await findBaseBranch(git)),
    gates: flags.gate ? given(flags.gate) : gates,
    components: flags.setup ? asComponents(given(flags.setup)) : toolchains.filter(({ setup }) => setup.length > 0),
    model: flags.model,
  };
}

function configOf(plan: ProjectSetup, location: ProjectLocation): Promise<ProjectConfig> {
  const hasDefaultGate = existsSync(join(location.root, DEFAULT_GATE));
  return loadProjectConfig(location, { baseBranch: 'main' }, { text: projectToml(plan), hasDefaultGate });
}

async function askPlan(plan: ProjectSetup, git: Git, ask: Ask): Promise<ProjectSetup> {
  async function askCommands(question: string, commands: string[]): Promise<string[] | undefined> {
    const initial = commands.join(' && ');
    const answer = await ask.text(question, { initial, isOptional: true });
    return answer === initial ? undefined : [answer].filter(Boolean);
  }
  async function askBranch(): Promise<string> {
    const name = await ask.text('The branch that stories land on', { initial: plan.baseBranch });
    if (name === plan.baseBranch || (await resolve(git, `refs/heads/${name}`))) return name;
    ask.instruct(`There is no branch "${name}".`);
    return askBranch();
  }
  const baseBranch = await askBranch();
  const oldSetup = plan.components.flatMap((component) => component.setup);
  const setup = await askCommands('The command that prepares a fresh checkout, if it needs one', oldSetup);
  const gates = await askCommands('The command that must pass (with none, you approve each story)', plan.gates);
  return { ...plan, baseBranch, gates: gates ?? plan.gates, components: setup ? asComponents(setup) : plan.components };
}

async function checkPlan(
  { location, host, flags, dialog }: InitContext,
  config: ProjectConfig,
): Promise<CheckResult[]> {
  const results = await runCheck('the gates', async (progress) => {
    await requireBaseBranch(openGit(location.root), config.baseBranch, 'project.toml');
    return flags.skipGates && config.gates.length > 0
      ? []
      : checkGates({ location, config, host, progress, accounts: [] });
  });
  dialog.report('gates', results);
  return results;
}

/** Asks and tries the gates again until they pass, or the person chooses to keep them as they are. */
async function confirmPlan(context: InitContext, first: ProjectSetup, git: Git, ask: Ask): Promise<ProjectSetup> {
  let plan = first;
  context.dialog.report('project', [describeProject(await configOf(plan, context.location))]);
  let next: string = plan.gates.length > 0 && (await ask.yes('Is that right?')) ? 'again' : 'change';
  while (next !== 'keep') {
    if (next === 'change') plan = await askPlan(plan, git, ask);
    if (!anyFailed(await checkPlan(context, await configOf(plan, context.location)))) break;
    next = await ask.pick('No story can land until that passes. What now?', {
      change: 'Change the commands',
      again: 'Try again: I have fixed it',
      keep: 'Keep them, and go on',
    });
  }
  return plan;
}

async function createProjectFile(context: InitContext, file: string): Promise<ProjectConfig> {
  const { location, dialog, flags } = context;
  const git = openGit(location.root);
  if (flags.baseBranch && (await resolve(git, 'HEAD'))) await requireBaseBranch(git, flags.baseBranch, '--base-branch');
  const first = await firstPlan(context, git);
  const plan = dialog.ask ? await confirmPlan(context, first, git, dialog.ask) : first;
  const config = await configOf(plan, location);
  await writeFile(file, projectToml(plan), { flag: 'wx' });
  dialog.report('project', [ok(`Wrote ${location.folder}/project.toml. Commit it when you like.`)]);
  if (dialog.ask) return config;
  dialog.report('project', [describeProject(config)]);
  await checkPlan(context, config);
  return config;
}

/** A flag fills in a key that the file lacks, and never replaces one. */
async function applyFlags({ location, flags, dialog }: InitContext, file: string): Promise<void> {
  const document = await readToml(file);
  const wanted = { base_branch: flags.baseBranch, gates: flags.gate, default_coder_model: flags.model };
  const settings: TomlSetting[] = [];
  for (const [key, value] of Object.entries({ ...wanted, component: flags.setup })) {
    if (value === undefined || isDeepStrictEqual(document[key], value)) continue;
    if (key in wanted && document[key] === undefined) settings.push([undefined, key, value]);
    else if (key in wanted || !isDeepStrictEqual(setupIn(document.component), value)) {
      const name = key in wanted ? key : 'the setup';
      dialog.report('project', [warning(`Kept ${name} as project.toml has it. To change that, edit the file.`)]);
    }
  }
  const draft = await draftOf(file, settings);
  if (settings.length === 0) return;
  await loadProjectConfig(location, { baseBranch: 'main' }, { text: draft.text, hasDefaultGate: false });
  await draft.save();
}

function setupIn(components: unknown): unknown[] {
  return Array.isArray(components) ? components.flatMap((component) => component?.setup ?? []) : [];
}

/** Writes project.toml, or reads the one that is there. Undefined if that one is broken. */
export async function setUpProject(context: InitContext): Promise<ProjectConfig | undefined> {
  const { location, dialog, flags, isOwnFolder } = context;
  const file = configFile(location, 'project.toml');
  if (isOwnFolder && !existsSync(file)) return createProjectFile(context, file);
  if (flags.baseBranch || flags.gate || flags.setup || flags.model) await applyFlags(context, file);
  try {
    const config = await loadProjectConfig(location, { baseBranch: await findBaseBranch(openGit(location.root)) });
    dialog.report('project', [ok(`Kept your files in ${location.folder}/.`), describeProject(config)]);
    if (flags.gate) await checkPlan(context, config);
    return config;
  } catch (error) {
    dialog.report('project', [failed(messageOf(error))]);
    return undefined;
  }
}
