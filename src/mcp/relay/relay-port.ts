import type { ToolAccess } from '../../agents/clis/agent-port.ts';
import type { Principal } from '../call.ts';

/** One agent's way to the pipeline's tools. */
export interface Grant extends ToolAccess {
  revoke(): void;
}

/** A loopback MCP endpoint that passes calls on to `serve` through Redis, so that a worker needs nothing else. */
export interface ToolRelay {
  grant(principal: Principal): Grant;
  close(): Promise<void>;
}
