import { ConfigError } from '../../../config/config-error.ts';
import type { ProjectConfig } from '../../../config/types.ts';
import { type Bubblewrap, findBubblewrap } from './bubblewrap.ts';

export interface SandboxStatus {
  isOn: boolean;
  /** Whole sentences, for a person. */
  text: string;
}

const EXPOSED = 'Agents and gates can read and write all that your user can.';

export const SWITCHED_OFF: SandboxStatus = {
  isOn: false,
  text: `The sandbox is off, because project.toml has sandbox = "off". ${EXPOSED}`,
};

export function statusWith(bubblewrap: Bubblewrap, mode: ProjectConfig['sandbox']): SandboxStatus {
  if ('start' in bubblewrap) return { isOn: true, text: 'The sandbox is on.' };
  const { problem, fix } = bubblewrap;
  if (mode !== 'required') return { isOn: false, text: `The sandbox is off, because ${problem}. ${EXPOSED} ${fix}.` };
  throw new ConfigError(`project.toml has sandbox = "required", but ${problem}. ${fix}, or set sandbox = "auto".`);
}

/** Whether this machine would sandbox agents and gates, and why. Throws a ConfigError if it must and cannot. */
export async function checkSandbox(mode: ProjectConfig['sandbox'], env: NodeJS.ProcessEnv): Promise<SandboxStatus> {
  return mode === 'off' ? SWITCHED_OFF : statusWith(await findBubblewrap(env), mode);
}
