import { mkdir, readFile, rm } from 'node:fs/promises';
import { dirname } from 'node:path';
import { replaceFile } from '../../infra/files/replace-file.ts';
import { redactCredentials, spellingsOf } from '../../infra/secrets/redactor.ts';
import type { Adapter, Host } from './adapter.ts';
import type { SessionLocation } from './agent-port.ts';

export async function readTranscript(
  adapter: Adapter,
  location: SessionLocation,
  host: Host,
): Promise<Buffer | undefined> {
  const latest = await adapter.latestTranscript(location, host);
  if (!latest) return undefined;
  const bytes = await readFile(latest);
  const wholeLines = bytes.subarray(0, bytes.lastIndexOf('\n') + 1);
  if (wholeLines.length === 0) return undefined;
  // It is read at every checkpoint and may be huge, so it is decoded only if it must be.
  const secrets = adapter.secrets(location, host);
  const hasLeaked = spellingsOf(secrets).some((spelling) => wholeLines.includes(spelling));
  return hasLeaked ? Buffer.from(redactCredentials(wholeLines.toString(), secrets)) : wholeLines;
}

export async function writeTranscript(
  adapter: Adapter,
  location: SessionLocation,
  host: Host,
  transcript: Buffer,
): Promise<void> {
  const path = await adapter.transcriptPath(location, host);
  await mkdir(dirname(path), { recursive: true, mode: 0o700 });
  await replaceFile(path, transcript, { mode: 0o600, flush: 'none' });
  // With two copies of a session, the CLI might resume the stale one.
  await removeTranscripts(adapter, location, host, path);
}

export async function removeTranscripts(
  adapter: Adapter,
  location: SessionLocation,
  host: Host,
  keep?: string,
): Promise<void> {
  const copies = await adapter.findTranscripts(location, host);
  await Promise.all(copies.filter((copy) => copy !== keep).map((copy) => rm(copy, { force: true })));
}
