import type { Socket } from 'node:net';
import type { Redis, RedisOptions } from 'ioredis';
import { StandaloneConnector } from 'ioredis/built/connectors/index.js';
import type { Suspension } from './suspension.ts';

type Connect = StandaloneConnector['connect'];

/** ioredis sends what it has queued as soon as it has reconnected, so during a suspension it must not reconnect. */
export function suspendableConnector(suspension: Suspension): RedisOptions['Connector'] {
  return class extends StandaloneConnector {
    override async connect(...args: Parameters<Connect>): ReturnType<Connect> {
      this.connecting = true;
      await suspension.lifted();
      if (!this.connecting) throw new Error('Connection is closed.');
      return super.connect(...args);
    }
  } as RedisOptions['Connector'];
}

/** Makes it reconnect. A reset also drops what the kernel would still deliver once the network is back. */
export function resetConnection(connection: Redis): void {
  const socket = connection.stream as Socket | undefined;
  const canReset = socket?.remoteFamily && !socket.destroyed && !connection.options.tls;
  if (canReset) socket.resetAndDestroy();
  else socket?.destroy();
}
