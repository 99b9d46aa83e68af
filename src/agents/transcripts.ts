import { randomUUID } from 'node:crypto';
import { mkdir, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import type { Adapter, Host } from './adapter.ts';
import type { SessionPlace } from './agent-port.ts';
import { redact } from './redact.ts';

export async function readTranscript(adapter: Adapter, place: SessionPlace, host: Host): Promise<Buffer | undefined> {
  const [latest] = await adapter.findTranscripts(place, host);
  if (!latest) return undefined;
  const text = await readFile(latest, 'utf8');
  const wholeLines = text.slice(0, text.lastIndexOf('\n') + 1);
  return wholeLines ? Buffer.from(redact(wholeLines, adapter.secrets(place, host))) : undefined;
}

export async function writeTranscript(
  adapter: Adapter,
  place: SessionPlace,
  host: Host,
  transcript: Buffer,
): Promise<void> {
  const path = await adapter.transcriptPath(place, host);
  const draft = `${path}.${randomUUID()}.tmp`;
  await mkdir(dirname(path), { recursive: true, mode: 0o700 });
  await writeFile(draft, transcript, { mode: 0o600 });
  await rename(draft, path);
  // With two copies of a session, the CLI might resume the stale one.
  await removeTranscripts(adapter, place, host, path);
}

export async function removeTranscripts(
  adapter: Adapter,
  place: SessionPlace,
  host: Host,
  keep?: string,
): Promise<void> {
  const copies = await adapter.findTranscripts(place, host);
  await Promise.all(copies.filter((copy) => copy !== keep).map((copy) => rm(copy, { force: true })));
}
