import { open, readFile, realpath, rename, stat } from 'node:fs/promises';
import { decodeText, encodeText } from '../../config/text-encoding.ts';
import { type Value, withSetting } from '../../config/toml-edit.ts';
import { readToml, type Table } from '../../config/toml-file.ts';

export type Setting = [section: string | undefined, key: string, value: Value];

/** A TOML file with settings added, which is not yet saved. */
export interface Draft {
  text: string;
  document: Table;
  /** In one step, since a running service may read the file at any moment. `mode` replaces its permissions. */
  save(mode?: number): Promise<void>;
}

export async function draftOf(file: string, settings: Setting[]): Promise<Draft> {
  // For its error, which names the line, if the file is broken.
  await readToml(file);
  const { text, encoding } = decodeText(await readFile(file));
  const edited = settings.reduce((soFar, setting) => withSetting(soFar, ...setting), text);
  return {
    text: edited,
    document: await readToml(file, edited),
    async save(mode): Promise<void> {
      if (edited === text) return;
      const target = await realpath(file);
      const aside = await open(`${target}.new`, 'w', 0o600);
      try {
        await aside.writeFile(encodeText(edited, encoding));
        await aside.chmod(mode ?? (await stat(target)).mode);
        await aside.sync();
      } finally {
        await aside.close();
      }
      await rename(`${target}.new`, target);
    },
  };
}
