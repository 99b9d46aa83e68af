import { matrix } from './matrix/platform.ts';
import type { Platform } from './platform.ts';
import { slack } from './slack/platform.ts';
import { whatsapp } from './whatsapp/platform.ts';

/** Every chat platform, in the order in which `init` offers them. See docs/adding-a-transport.md. */
export const PLATFORMS: Platform[] = [slack, matrix, whatsapp];
