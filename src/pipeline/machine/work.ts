import { z } from 'zod';

/** The commits made for a story so far. */
export const workSchema = z.object({
  commit: z.string(),
  /** The commit of the base that they were built on. */
  base: z.string(),
  /** The attempt that saved them. */
  attempt: z.int(),
});
export type Work = z.infer<typeof workSchema>;

/** Proof that the gates passed. */
export const passSchema = z.object({
  /** The work it is about. */
  commit: z.string(),
  /** The commit of the base that it was squashed onto. */
  base: z.string(),
  /** The squash candidate's tree, without the board. */
  tree: z.string(),
  /** The stories whose changes that tree holds, in order, if it was tested in a train. They land together. */
  train: z.array(z.int()).optional(),
  /** A fingerprint of the gates, setup and protected paths that were in force. */
  checks: z.string(),
  /** What in the change needs a person's approval, whatever the QA mode. */
  concerns: z.array(z.string()),
  /** The files changed, for the reviewer. */
  summary: z.string(),
});
export type Pass = z.infer<typeof passSchema>;

/** Who has accepted one commit. A new commit starts with none of it. */
export interface SignOffs {
  pass: Pass | null;
  /** By the QA agent. */
  reviewed: boolean;
  /** By a person. */
  approved: boolean;
}

export type StoryWork = Work & SignOffs;

export function unchecked({ commit, base, attempt }: Work): StoryWork {
  return { commit, base, attempt, pass: null, reviewed: false, approved: false };
}

/** Why work that is sound alone cannot land. */
export const conflictSchema = z.object({
  reason: z.string(),
  output: z.string().optional(),
  /** The same at greater length, for the mergemaster. */
  feedback: z.string().optional(),
});
export type MergeConflict = z.infer<typeof conflictSchema>;
