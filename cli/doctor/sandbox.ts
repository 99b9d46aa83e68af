import type { ProjectConfig } from '../../config/types.ts';
import { checkSandbox } from '../../src/infra/sandbox/status.ts';
import { type CheckResult, ok, warning } from '../../src/infra/setup/check-result.ts';

export async function checkSandboxSetting({ sandbox }: ProjectConfig, env: NodeJS.ProcessEnv): Promise<CheckResult[]> {
  const { isOn, text } = await checkSandbox(sandbox, env);
  return [isOn ? ok(text) : warning(sandbox === 'off' ? `${text} Remove that line to turn it on.` : text)];
}
