import type { ProjectLocation } from '../../config/types.ts';
import type { Host } from '../../src/agents/clis/adapter.ts';
import type { Platform } from '../../transports/platform.ts';
import type { InitDialog } from './dialog.ts';
import type { InitFlags } from './flags.ts';

/** What each step of `init` is given. */
export interface InitContext {
  location: ProjectLocation;
  /** False for a folder with an older name, which is never changed. */
  isOwnFolder: boolean;
  projectId: string;
  host: Host;
  platforms: Platform[];
  flags: InitFlags;
  dialog: InitDialog;
}
