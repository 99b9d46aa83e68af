import type { ProjectLocation } from '../../config/types.ts';
import type { Host } from '../../src/agents/adapter.ts';
import type { InitFlags } from './command.ts';
import type { Dialog } from './dialog.ts';

/** What each step of `init` is given. */
export interface Step {
  location: ProjectLocation;
  /** False for a folder with an older name, which is never changed. */
  isOwnFolder: boolean;
  projectId: string;
  host: Host;
  flags: InitFlags;
  dialog: Dialog;
}
