import type { IncomingHttpHeaders } from 'node:http';
import type { Address } from './address.ts';
import type { CommandRequest, Role } from './command.ts';
import type { Message } from './message.ts';

export type NoticeLevel = 'progress' | 'outcome' | 'attention';

export interface Health {
  name: string;
  up: boolean;
  /** What is wrong and how to fix it. It is shown without a token, so it holds no secret. */
  detail?: string;
}

/** A command whose sender the platform vouches for, not yet checked against the allow-list. */
export type Incoming = Omit<CommandRequest, 'role' | 'receivedAt'>;

/** Acknowledge to the platform only once this resolves. It rejects when the command could not be stored. */
export type Receive = (incoming: Incoming) => Promise<'stored' | 'stranger'>;

export interface Delivery {
  /** The same for every try at one part of one message, also after a restart. */
  id: string;
  /** Set when an earlier try, at or after this time, may have got through. */
  maybeSentSince?: number;
}

export interface WebhookRequest {
  /** The path and the query. */
  url: string;
  headers: IncomingHttpHeaders;
  /** Exactly as sent, because that is what platforms sign. */
  body: Buffer;
}

export interface WebhookResponse {
  status: number;
  body?: string;
  /** The body's media type; plain text if absent. */
  type?: string;
}

/** A route that needs no API token, so it must verify the sender itself. */
export interface Webhook {
  method: 'GET' | 'POST';
  path: string;
  handle(request: WebhookRequest): Promise<WebhookResponse>;
}

/** One chat platform. Storing, ordering, retrying and splitting are done for it. */
export interface Transport {
  name: string;
  /** Returns at once: connecting goes on in the background, and `health` tells how it stands. */
  start(receive: Receive): void;
  stop(): Promise<void>;
  /** Undefined for a stranger. */
  roleOf(user: string, where: Address): Role | undefined;
  /** Where notices of this level go, whether or not the platform is up. */
  destinations(level: NoticeLevel): Address[];
  /** Whether the platform takes this as one message. */
  fits(message: Message): boolean;
  /** Any failure but `Undeliverable` and `NotSent` is taken to mean that the message may have arrived. */
  send(to: Address, message: Message, delivery: Delivery): Promise<void>;
  health(): Omit<Health, 'name'>;
  webhooks?: Webhook[];
}

/** The platform will never take this message. */
export class Undeliverable extends Error {}

/** The platform did not take the message, but may later. */
export class NotSent extends Error {
  readonly retryAfterMs: number | undefined;

  constructor(reason: string, retryAfterMs?: number) {
    super(reason);
    this.retryAfterMs = retryAfterMs;
  }
}

/** Gangline cannot take a command just now, and the sender should try again. */
export class Unavailable extends Error {}
