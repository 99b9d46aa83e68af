/** Anything shorter is a placeholder, such as a local server's token, and would match ordinary text. */
const SHORTEST_SECRET = 8;

export function redact(text: string, secrets: string[]): string {
  return secrets
    .filter((secret) => secret.length >= SHORTEST_SECRET)
    .reduce((clean, secret) => clean.replaceAll(secret, '[secret]'), text);
}
