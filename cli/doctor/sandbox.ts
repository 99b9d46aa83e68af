import type { ProjectConfig } from '../../config/types.ts';
import { type CheckResult, ok, warning } from '../../src/check-result.ts';
import { checkSandbox } from '../../src/sandbox/status.ts';

export async function checkSandboxSetting({ sandbox }: ProjectConfig, env: NodeJS.ProcessEnv): Promise<CheckResult[]> {
  const { isOn, text } = await checkSandbox(sandbox, env);
  return [isOn ? ok(text) : warning(sandbox === 'off' ? `${text} Remove that line to turn it on.` : text)];
}
