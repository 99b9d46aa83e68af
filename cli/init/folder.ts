import { existsSync } from 'node:fs';
import { mkdir, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { SETTINGS_FILES, schemaPath, schemaText } from '../../config/json-schema.ts';
import { decodeText, encodeText } from '../../config/text-encoding.ts';
import { STAGE_FOLDERS } from '../../src/board/story-name.ts';
import { BOT_TOML } from './templates.ts';

/** A person may choose to track the board, but a secret must never be one `git add` from publication. */
export async function keepSecretsIgnored(folder: string): Promise<void> {
  const file = join(folder, '.gitignore');
  const { text, encoding } = decodeText(await readFile(file));
  if (!/^\/?bot\.toml *$/m.test(text)) await writeFile(file, encodeText(`bot.toml\n${text}`, encoding));
}

/** Adds whatever is missing but project.toml, and brings the schemas up to this version. */
export async function createFolder(folder: string): Promise<void> {
  for (const inner of ['schemas', 'skills', ...Object.values(STAGE_FOLDERS).map((stage) => join('work', stage))]) {
    await mkdir(join(folder, inner), { recursive: true });
  }
  // Copies, so that the TOML files' references to them hold on every machine and offline.
  for (const file of SETTINGS_FILES) await writeFile(join(folder, schemaPath(file)), schemaText(file));
  const ignoreFile = join(folder, '.gitignore');
  if (!existsSync(ignoreFile)) await writeFile(ignoreFile, 'bot.toml\nbot.toml.*\nwork/\n');
  const botFile = join(folder, 'bot.toml');
  if (existsSync(botFile)) return;
  await keepSecretsIgnored(folder);
  await writeFile(botFile, BOT_TOML, { mode: 0o600, flag: 'wx' });
}
