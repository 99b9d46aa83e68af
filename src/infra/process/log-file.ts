import { type FileHandle, mkdir, open } from 'node:fs/promises';
import { dirname } from 'node:path';
import { finished } from 'node:stream/promises';
import type { Logger } from '../log.ts';
import { redactTokens } from '../secrets/redactor.ts';
import { createTail } from './output.ts';

export const LOG_LIMIT_BYTES = 16 * 1024 * 1024;
const ENDING_BYTES = 64 * 1024;

export interface LogFile {
  write(chunk: Buffer): void;
  close(): Promise<void>;
}

/**
 * Appends to an owner-only file. Past the limit only the end of the output is added, since that tells how a run ended.
 * A log that cannot be written is reported, and does not stop the work it describes.
 */
export async function openLogFile(path: string, log: Logger): Promise<LogFile | undefined> {
  const report = (error: unknown): undefined => void log.warn({ err: error, path }, 'Could not write a log file');
  const opened = await openForAppending(path).catch(report);
  if (!opened) return undefined;

  const stream = opened.file.createWriteStream();
  const written = finished(stream).catch(report);
  const ending = createTail(ENDING_BYTES);
  let room = LOG_LIMIT_BYTES - opened.size;
  let overflow = 0;
  return {
    write(chunk: Buffer): void {
      const fitting = chunk.subarray(0, Math.max(room, 0));
      room -= fitting.length;
      if (fitting.length > 0) stream.write(redactTokens(fitting.toString('latin1')), 'latin1');
      if (fitting.length === chunk.length) return;
      overflow += chunk.length - fitting.length;
      ending.add(chunk.subarray(fitting.length));
    },
    async close(): Promise<void> {
      if (overflow > ENDING_BYTES) stream.write(`\n[${overflow - ENDING_BYTES} bytes left out]\n`);
      stream.end(redactTokens(ending.text()));
      await written;
    },
  };
}

async function openForAppending(path: string): Promise<{ file: FileHandle; size: number }> {
  await mkdir(dirname(path), { recursive: true, mode: 0o700 });
  const file = await open(path, 'a', 0o600);
  return { file, size: (await file.stat()).size };
}
