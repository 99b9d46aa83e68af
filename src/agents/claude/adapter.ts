import type { Adapter } from '../adapter.ts';
import { accountEnvironment, CREDENTIAL_VARIABLES } from './account.ts';
import { prepare } from './invocation.ts';
import { parse } from './parse.ts';
import { estimateUsd } from './prices.ts';
import { findTranscripts, transcriptPath } from './sessions.ts';

export const claude: Adapter = {
  installCommand: 'npm install -g @anthropic-ai/claude-code',
  secrets({ account }, host): string[] {
    const env = accountEnvironment(account, host);
    return CREDENTIAL_VARIABLES.flatMap((name) => env[name] ?? []);
  },
  prepare,
  parse,
  estimateUsd,
  findTranscripts,
  transcriptPath,
};
