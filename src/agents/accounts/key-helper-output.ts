export interface HelperKey {
  key: string;
  /** In epoch milliseconds; 0 for a key that is not to be used twice. */
  expiresAt: number;
}

/**
 * The first line is the key. After a `---` line may come `TTL: <seconds>` and `Expires: <epoch seconds>`; the earlier
 * expiry wins.
 */
export function readHelperOutput(output: string, startedAt: number): HelperKey | undefined {
  const [key = '', ...rest] = output.split('\n').map((line) => line.trim());
  // Anything else is a prompt or an error message, which must not be sent to the provider as a key.
  if (!/^[!-~]+$/.test(key) || key === '---') return undefined;
  const metadata = rest.includes('---') ? rest.slice(rest.indexOf('---') + 1) : [];
  const ends = metadata.flatMap((line) => {
    const [, name, seconds] = /^(ttl|expires)\s*:\s*(\d+(?:\.\d+)?)$/.exec(line.toLowerCase()) ?? [];
    return name ? [(name === 'ttl' ? startedAt : 0) + Number(seconds) * 1000] : [];
  });
  return { key, expiresAt: ends.length > 0 ? Math.min(...ends) : 0 };
}
