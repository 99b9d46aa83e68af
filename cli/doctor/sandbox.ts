import type { ProjectConfig } from '../../config/types.ts';
import { checkSandbox } from '../../src/sandbox/status.ts';
import { ok, type Verdict, warning } from './finding.ts';

export async function checkConfinement({ sandbox }: ProjectConfig, env: NodeJS.ProcessEnv): Promise<Verdict[]> {
  const { isOn, text } = await checkSandbox(sandbox, env);
  return [isOn ? ok(text) : warning(sandbox === 'off' ? `${text} Remove that line to turn it on.` : text)];
}
