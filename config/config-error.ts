/** Configuration that cannot be used. The message names the file, the key and the fix, and holds no secret. */
export class ConfigError extends Error {}

/** Where a value sits in a TOML document: table names, list positions and a key. */
export type KeyPath = readonly PropertyKey[];

export interface ConfigProblem {
  path: KeyPath;
  /** Continues a sentence that starts with the key's name. */
  message: string;
}

/** Names a key as its file spells it: `port in [server]`, `model in [[agent]] 2`, `gates (item 1)`. */
export function nameKey(path: KeyPath): string {
  const [first, second, ...rest] = path;
  const last = path.at(-1);
  if (typeof last === 'number') return `${nameKey(path.slice(0, -1))} (item ${last + 1})`;
  if (second === undefined) return String(first);
  if (typeof second === 'number') return `${rest.join('.')} in [[${String(first)}]] ${second + 1}`;
  return `${[second, ...rest].join('.')} in [${String(first)}]`;
}

/** One error for all of a file's problems. Only a key's first problem is listed, since the rest follow from it. */
export function errorOfProblems(file: string, problems: ConfigProblem[], name = nameKey): ConfigError {
  const lines = new Map<string, string>();
  for (const { path, message } of problems) {
    const key = name(path);
    if (!lines.has(key)) lines.set(key, `${key} ${message}`);
  }
  const all = [...lines.values()];
  if (all.length === 1) return new ConfigError(`${file}: ${all[0]}`);
  return new ConfigError([`${file} has ${all.length} problems:`, ...all.map((line) => `- ${line}`)].join('\n'));
}
