import { mkdir, mkdtemp, realpath, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { UserError } from '../../src/infra/errors.ts';
import { openGit } from '../../src/infra/git/git.ts';
import { createTerminal, type Terminal } from '../../transports/terminal/index.ts';
import { commandFor } from '../invocation.ts';
import { createLifetime } from '../lifetime.ts';
import { screenLogger } from '../output.ts';
import { boardInvitation } from '../serve/board-invitation.ts';
import { createShutdown } from '../serve/shutdown.ts';
import { type Service, startService } from '../serve/start-service.ts';
import { demoEnvironment } from './environment.ts';
import { startModelServer } from './model-server.ts';
import { createSample } from './sample.ts';
import { scriptedReply } from './script.ts';

const INTRODUCTION = `Gangline demo, on a throwaway repository.
Redis, git, the tests and the Claude Code CLI are real. The model is scripted: no account is used and nothing is billed.`;

const INVITATION = `Your turn. Try "start 3", "status 2", "new Say hello" or "help". Ctrl-C ends the demo and removes its files.`;

const NEXT_STEPS = `To use your own repository: ${['init', 'serve'].map((name) => commandFor(name, 'DIR', process.env)).join(', then ')}`;

async function tour({ bot: { chat }, project: { pipeline, root } }: Service, screen: Terminal): Promise<true> {
  const { print } = screen;
  let onNotice = (): void => {};
  await chat.attach({ ...screen, send: (...parts) => screen.send(...parts).finally(() => onNotice()) });

  async function type(text: string): Promise<void> {
    print(`\n> ${text}`);
    print((await chat.ask({ id: text, text })).text);
  }

  async function landStory(id: number, caption: string): Promise<void> {
    print(`\n── ${caption} ──`);
    await type(`start ${id}`);
    for (;;) {
      const noticed = new Promise<void>((resolve) => {
        onNotice = resolve;
      });
      const { stage, stuck, wait } = await pipeline.story(id);
      if (stuck || wait) throw new UserError(`The demo cannot go on. ${(stuck ?? wait)?.reason}`);
      if (stage === 'done') return;
      await noticed;
    }
  }

  await type('status');
  await landStory(1, 'A story that lands');
  await landStory(2, 'A story that fails its tests, is retried and lands');
  await type('cost');
  print(`\n$ git -C ${root} log --oneline\n${await openGit(root).run(['log', '--oneline', '--no-color'])}\n`);
  return true;
}

export async function demo(): Promise<number> {
  const { stdin: input, stdout: output } = process;
  let screen = createTerminal({ output });
  const print = (text: string): void => screen.print(text);
  const log = screenLogger(print);
  const life = createLifetime(log);
  const shutdown = createShutdown(log);
  const scratch = await realpath(await mkdtemp(join(tmpdir(), 'gangline-demo-')));
  try {
    const env = demoEnvironment(scratch, process.env);
    print(INTRODUCTION);
    const model = await startModelServer(scriptedReply);
    shutdown.add('chat', model.close);
    const dir = join(scratch, 'shop');
    await Promise.all([createSample(dir, model.url), mkdir(env.HOME)]);
    const options = { dir, worker: true, env, log, shutdown, onProgress: print, onLeaseLost: () => life.end(1) };
    const service = await life.unlessEnded(startService({ ...options, signal: life.signal }));
    if (service && output.isTTY) print(`Watch it in a browser too. ${boardInvitation(service.bot)}`);
    if (!service || !(await Promise.race([tour(service, screen), life.ended.then(() => false)]))) return 1;
    print(NEXT_STEPS);
    if (!input.isTTY || !output.isTTY) return 0;
    print(`\n${boardInvitation(service.bot)}\n`);
    print(INVITATION);
    screen = createTerminal({ output, prompt: { input, onQuit: () => life.end() } });
    await service.bot.chat.attach(screen);
    return await life.ended;
  } finally {
    await shutdown.run();
    await rm(scratch, { recursive: true, force: true, maxRetries: 3 });
  }
}
