import { MessageChannel, Worker } from 'node:worker_threads';
import type { Launch } from './launch.ts';
import type { Exit, RunRequest } from './launcher-port.ts';

const IDLE_MS = 20_000;

// Plain JavaScript, because a thread cannot load a module of the bundle or of the source by one name.
const THREAD = `
const { spawn } = require('node:child_process');
require('node:worker_threads').parentPort.on('message', ({ port, command, args, options, input, mostBytes }) => {
  const child = spawn(command, args, { ...options, detached: true, killSignal: 'SIGKILL' });
  child.on('error', (error) => port.postMessage({ error }));
  if (child.pid === undefined) return;
  const kept = { stdout: [], stderr: [] };
  let bytes = 0;
  for (const name in kept) {
    child[name].on('data', (chunk) => ((bytes += chunk.length) > mostBytes ? child.kill('SIGKILL') : kept[name].push(chunk)));
  }
  child.stdin.on('error', () => {}).end(input);
  child.on('close', (code, signal) => {
    const [stdout, stderr] = [kept.stdout, kept.stderr].map((chunks) => Buffer.concat(chunks).toString());
    port.postMessage({ code, signal, stdout, stderr, bytes, wasKilled: child.killed });
  });
});`;

export interface ChoreResult extends Exit {
  stdout: string;
  stderr: string;
  /** All that it printed, which may be more than was kept. */
  bytes: number;
  /** For its time or its output. */
  wasKilled: boolean;
}

let thread: Worker | undefined;
let running = 0;
let idle: NodeJS.Timeout | undefined;

function retire(): void {
  void thread?.terminate();
  thread = undefined;
}

function startThread(): Worker {
  // It keeps next to nothing, but V8 would let its nursery grow as large as the main thread's.
  const started = new Worker(THREAD, { eval: true, execArgv: [], resourceLimits: { maxYoungGenerationSizeMb: 1 } });
  started.unref();
  // Its chores fail as their ports close.
  return started.once('error', retire);
}

/**
 * Runs a sandboxed chore from another thread. Node waits until a child is running, which on a busy machine can take
 * long, and a checkpoint starts several. Killing the sandbox kills all that is in it, so nothing else need be watched.
 */
export async function runOnThread(request: RunRequest, launch: Launch, mostBytes: number): Promise<ChoreResult> {
  const [command, ...args] = [...launch.prefix, request.command, ...request.args];
  const options = { cwd: launch.cwd, env: launch.env, timeout: request.timeoutMs };
  const { port1: answers, port2: port } = new MessageChannel();
  clearTimeout(idle);
  thread ??= startThread();
  thread.postMessage({ port, command, args, options, input: request.input, mostBytes }, [port]);
  running++;
  try {
    return await new Promise((resolve, reject) => {
      answers.once('message', (answer) => (answer.error ? reject(answer.error) : resolve(answer)));
      answers.once('close', () => reject(new Error(`The thread that ran ${request.command} has ended.`)));
    });
  } finally {
    answers.close();
    if (--running === 0) idle = setTimeout(retire, IDLE_MS).unref();
  }
}
