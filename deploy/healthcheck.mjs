import { hostname } from 'node:os';

// By the container's own name: a server that listens only on loopback is of no use to anyone outside.
const url = process.argv[2] ?? `http://${hostname()}:3001/healthz`;
const response = await fetch(url, { signal: AbortSignal.timeout(8000) }).catch(() => undefined);
if (!response?.ok)
  console.error(`${url} does not answer. In bot.toml, [server] needs host = "0.0.0.0" and port = 3001.`);
process.exit(response?.ok ? 0 : 1);
