/** An agent's request to use a tool that needs a person's permission. */
export interface PermissionRequest {
  /** Short enough to type, and never used twice. */
  id: string;
  /** Who wants what, in one line. */
  summary: string;
}

export interface Permissions {
  pending(): Promise<PermissionRequest[]>;
  /** Throws a UserError if the request is unknown, was answered otherwise or has timed out. */
  answer(id: string, allow: boolean, user: string): Promise<PermissionRequest>;
}
