import type { AgentCli } from '../../../config/agent-clis.ts';
import type { Adapter } from './adapter.ts';

/** Loads an adapter at its first use. The bundler includes every file that this path can match. */
export async function loadAdapter(cli: AgentCli): Promise<Adapter> {
  const { adapter }: { adapter: Adapter } = await import(`./${cli}/adapter.ts`);
  return adapter;
}
