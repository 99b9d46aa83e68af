export interface InitFlags {
  yes?: boolean;
  json?: boolean;
  baseBranch?: string;
  setup?: string[];
  gate?: string[];
  model?: string;
  skipGates?: boolean;
  port?: number;
  /** A platform's name. */
  connect?: string;
  set?: string[];
  allow?: string[];
}
