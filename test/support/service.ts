import { type ChildProcess, execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readdirSync, readFileSync, readlinkSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { delimiter, dirname, join, resolve } from 'node:path';
import { stringify } from 'smol-toml';
import { expect, inject, onTestFailed, onTestFinished } from 'vitest';
import type { Stage } from '../../src/pipeline/machine/story.ts';
import { STAGE_FOLDERS } from '../../src/pipeline/story-format/story-name.ts';
import { type Plan, startCoder } from './coder.ts';
import { createRepository, scratchFolder } from './repository.ts';
import { startSlack } from './slack.ts';

export const API_TOKEN = 'made-up-token-for-tests-0123456789';

export interface StorySpec {
  id: number;
  name?: string;
  stage?: Stage;
  frontMatter?: string;
  plan?: Plan;
}

export interface Setup {
  stories?: StorySpec[];
  /** Keys of project.toml and of bot.toml. */
  project?: Record<string, unknown>;
  bot?: Record<string, unknown>;
  /** Their `base_url` is filled in. */
  accounts?: Record<string, unknown>[];
  files?: Record<string, string>;
  /** More lines for the gate. `$NOTES` is a folder that it shares with the test, as others do through `pass_env`. */
  gate?: string;
  folder?: string;
}

export function cleanEnvironment(scratch: string) {
  mkdirSync(join(scratch, 'home'), { recursive: true });
  return {
    PATH: [resolve('node_modules/.bin'), dirname(process.execPath), process.env.PATH].join(delimiter),
    HOME: join(scratch, 'home'),
    GANGLINE_DATA_DIR: join(scratch, 'data'),
    XDG_CACHE_HOME: process.env.XDG_CACHE_HOME ?? join(homedir(), '.cache'),
    CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC: '1',
    TZ: 'UTC',
  };
}

export function gangline(args: string[], options: { cwd: string; env: NodeJS.ProcessEnv }) {
  return new Promise<{ code: number; stdout: string; stderr: string }>((done) => {
    execFile(process.execPath, [inject('gangline'), ...args], options, (error, stdout, stderr) =>
      done({ code: error ? Number(error.code ?? -1) : 0, stdout, stderr }),
    );
  });
}

/** Everything that a test's service starts works inside its scratch folder, orphans too. Linux only. */
export function processesIn(scratch: string) {
  const pids = existsSync('/proc/self/cwd') ? readdirSync('/proc').filter((name) => /^\d+$/.test(name)) : [];
  return pids.flatMap((pid) => {
    try {
      if (!`${readlinkSync(`/proc/${pid}/cwd`)}/`.startsWith(`${scratch}/`)) return [];
      return [{ pid: Number(pid), command: readFileSync(`/proc/${pid}/cmdline`, 'utf8').replaceAll('\0', ' ') }];
    } catch {
      return [];
    }
  });
}

export async function endProcessesIn(scratch: string) {
  for (let left = processesIn(scratch); left.length > 0; left = processesIn(scratch)) {
    for (const { pid } of left) {
      try {
        process.kill(pid, 'SIGKILL');
      } catch {}
    }
    await new Promise(setImmediate);
  }
}

const gateScript = (notes: string, extra = '') => `#!/bin/sh
NOTES='${notes}'
git rev-parse 'HEAD^{tree}' >> "$NOTES/gate-runs"
${extra}
if grep -H BROKEN *.txt; then exit 1; fi
`;

export type Bot = Awaited<ReturnType<typeof prepareBot>>;

/** A repository with stories, a Slack workspace and a scripted model, for a real `gangline serve` that is not yet started. */
export async function prepareBot({ stories = [], folder = '.gangline', ...setup }: Setup = {}) {
  const scratch = scratchFolder();
  const notes = join(scratch, 'notes');
  const env = { ...cleanEnvironment(scratch), NOTES: notes };
  mkdirSync(notes);
  const [coder, slack] = await Promise.all([startCoder(), startSlack()]);
  onTestFinished(slack.close);
  const repo = createRepository(join(scratch, 'repo'), {
    'readme.txt': 'Sample\n',
    'script/test': gateScript(notes, setup.gate),
    [`${folder}/.gitignore`]: 'bot.toml\nwork/\n',
    [`${folder}/project.toml`]: stringify({ base_branch: 'main', sandbox_paths: [notes], ...setup.project }),
    ...setup.files,
  });
  const botConfig = {
    server: { port: 0, api_token: API_TOKEN },
    slack: slack.config,
    account: (setup.accounts ?? [{ name: 'main', api_key: 'made-up-key' }]).map((account) => ({
      ...account,
      base_url: coder.url,
    })),
    ...setup.bot,
  };
  repo.write(`${folder}/bot.toml`, stringify(botConfig));

  const storyPath = (id: number, stage: Stage) => `${folder}/work/${STAGE_FOLDERS[stage]}/${id}_story_sample.md`;
  function addStory({ id, name = `Sample ${id}`, stage = 'backlog', frontMatter, plan }: StorySpec) {
    coder.plans.set(id, plan);
    const keys = [`name: ${name}`, frontMatter].filter(Boolean).join('\n');
    repo.write(storyPath(id, stage), `---\n${keys}\n---\n\nThe body of story ${id}.\n`);
  }
  stories.forEach(addStory);

  let child: ChildProcess | undefined;
  let url = '';
  let log = '';
  onTestFailed(() => console.error(`Service log:\n${log}\nChannel:\n${slack.channel().join('\n')}`));
  onTestFinished(async () => {
    child?.kill('SIGKILL');
    await endProcessesIn(scratch);
  });

  async function start(...flags: string[]) {
    const args = [inject('gangline'), 'serve', ...flags];
    const started = spawn(process.execPath, args, { cwd: repo.dir, env, stdio: ['ignore', 'ignore', 'pipe'] });
    child = started;
    const from = log.length;
    url = await new Promise<string>((done, fail) => {
      started.stderr.on('data', (chunk) => {
        log += chunk;
        const found = log.slice(from).match(/serving .* at (http:[/\d.]+:\d+)\./)?.[1];
        if (found) done(found);
      });
      started.once('close', (code) => fail(new Error(`serve exited ${code}:\n${log.slice(from)}`)));
    });
  }

  async function end(signal: NodeJS.Signals) {
    const exited = once(child as ChildProcess, 'exit');
    child?.kill(signal);
    return (await exited)[0];
  }

  async function api(path: string, body?: unknown) {
    const headers = { authorization: `Bearer ${API_TOKEN}`, 'content-type': 'application/json' };
    const request = body ? { method: 'POST', body: JSON.stringify(body) } : {};
    return (await fetch(url + path, { headers, ...request })).json();
  }
  const story = async (id: number) =>
    (await api('/api/stories')).stories.find((found: { id: number }) => found.id === id);
  const dataDir = () => join(env.GANGLINE_DATA_DIR, JSON.parse(repo.read('.git/gangline.json') ?? '').id);

  return {
    ...{ scratch, env, notes, repo, coder, slack, botConfig, storyPath, addStory, start, api, story, dataDir },
    url: () => url,
    log: () => log,
    stop: () => end('SIGTERM'),
    kill: () => end('SIGKILL'),
    /** Sends a command through the API, and waits for its result if that comes later. */
    say: (text: string): Promise<{ ok: boolean; text: string }> => api('/api/command', { text, wait: true }),
    slash: (text: string) => slack.slash(url, text),
    reaches: (id: number, stage: Stage) => expect.poll(() => story(id)).toMatchObject({ stage }),
    becomes: (id: number, status: string) => expect.poll(() => story(id)).toMatchObject({ status }),
    announces: (text: string) => expect.poll(() => slack.channel().join('\n')).toContain(text),
    worktree: (id: number) => join(dataDir(), 'stories', String(id), 'worktree'),
    note: (name: string, content = '') => writeFileSync(join(notes, name), content),
    noted: (name: string) => expect.poll(() => existsSync(join(notes, name))).toBe(true),
    /** The tree that each run of the gate saw. */
    gateRuns: () =>
      existsSync(join(notes, 'gate-runs')) ? readFileSync(join(notes, 'gate-runs'), 'utf8').trim().split('\n') : [],
  };
}

export async function startBot(setup?: Setup) {
  const bot = await prepareBot(setup);
  await bot.start();
  return bot;
}

/** A shell snippet that announces itself with the note `name`, then waits until the test leaves the note `name-go`. */
export const pauseAt = (notes: string, name: string) =>
  `touch "${notes}/${name}"; until [ -e "${notes}/${name}-go" ]; do sleep 0.05; done`;
