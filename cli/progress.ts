import { clearLine, cursorTo } from 'node:readline';
import { printable } from '../src/chat/messages/printable.ts';

const FRAMES = '◒◐◓◑';
const FRAME_MS = 150;
/** Without a terminal, a step is logged only if it takes this long. */
const SLOW_MS = 3000;

/** Says what a long step is doing now. */
export type ReportProgress = (text: string) => void;

/**
 * Shows on standard error what `work` is doing, until it ends. Not clack's spinner, which takes the keyboard and exits
 * on Ctrl-C, leaving a gate running.
 */
export async function withProgress<Result>(
  first: string,
  work: (progress: ReportProgress) => Promise<Result>,
): Promise<Result> {
  const { stderr } = process;
  const isScreen = stderr.isTTY && process.env.TERM !== 'dumb';
  const startedAt = Date.now();
  let text = first;
  let logged: string | undefined;
  let frame = 0;

  function erase(): void {
    cursorTo(stderr, 0);
    clearLine(stderr, 1);
  }

  function draw(): void {
    const seconds = ` (${Math.floor((Date.now() - startedAt) / 1000)} s)`;
    const room = (stderr.columns || 80) - seconds.length - 4;
    erase();
    stderr.write(`${FRAMES[frame++ % FRAMES.length]}  ${text.slice(0, room)}${seconds}`);
  }

  function log(): void {
    if (text !== logged) stderr.write(`${text}…\n`);
    logged = text;
  }

  const timer = isScreen ? setInterval(draw, FRAME_MS) : setInterval(log, SLOW_MS);
  try {
    return await work((next) => {
      text = printable(next).replaceAll('\n', ' ');
    });
  } finally {
    clearInterval(timer);
    if (frame > 0) erase();
  }
}
