import type { ToolAccess } from '../../agents/clis/agent-port.ts';
import type { Principal } from '../call.ts';

/** The URL and token with which one agent reaches the pipeline's tools. */
export interface Grant extends ToolAccess {
  revoke(): void;
}

/** A loopback MCP endpoint that passes calls on to `serve` through Redis, so a worker needs no route to `serve`. */
export interface ToolRelay {
  grant(principal: Principal): Grant;
  close(): Promise<void>;
}
