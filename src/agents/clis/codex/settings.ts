type Value = string | number | boolean | string[] | { [key: string]: Value };

/** Keys of Codex's config.toml, as dotted paths. */
export type CodexSettings = Record<string, Value>;

/** Given as arguments, they override the user's file without touching it. */
export function settingArguments(settings: CodexSettings): string[] {
  return Object.entries(settings).flatMap(([key, value]) => ['--config', `${key}=${inlineToml(value)}`]);
}

function inlineToml(value: Value): string {
  if (typeof value !== 'object' || Array.isArray(value)) return JSON.stringify(value).replaceAll('\x7f', '\\u007f');
  const pairs = Object.entries(value).map(([key, inner]) => `${inlineToml(key)}=${inlineToml(inner)}`);
  return `{${pairs.join(',')}}`;
}
