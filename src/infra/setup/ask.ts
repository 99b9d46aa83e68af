export interface TextQuestion {
  initial?: string;
  example?: string;
  isOptional?: boolean;
  isSecret?: boolean;
}

/** Questions for the person at the terminal. Each rejects if they cancel. */
export interface Ask {
  text(question: string, options?: TextQuestion): Promise<string>;
  yes(question: string, initial?: boolean): Promise<boolean>;
  /** `choices` has the label of each answer. */
  pick<Answer extends string>(question: string, choices: Record<Answer, string>): Promise<Answer>;
  /** Tells the person what to do. Lines that start with spaces are never broken, so that they can be copied. */
  instruct(text: string): void;
}
