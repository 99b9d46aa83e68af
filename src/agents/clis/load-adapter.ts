import type { AgentCli } from '../../../config/agent-clis.ts';
import type { Adapter } from './adapter.ts';

/** Loaded at its first use. The bundler takes in every file that this path can name. */
export async function loadAdapter(cli: AgentCli): Promise<Adapter> {
  const { adapter }: { adapter: Adapter } = await import(`./${cli}/adapter.ts`);
  return adapter;
}
