export interface LaunchRequest {
  command: string;
  args: string[];
  cwd: string;
  /** Added to the allow-listed environment. */
  env?: Record<string, string>;
  /** Names of further variables to pass on from the service's environment. */
  passEnv?: string[];
  /** Ends the process and its descendants: SIGTERM first, then SIGKILL. */
  signal?: AbortSignal;
}

export interface RunRequest extends LaunchRequest {
  input?: string;
  timeoutMs?: number;
  /** Keep all of stdout (up to 64 MB) apart from `output`, for programs whose answer is parsed. */
  captureStdout?: boolean;
  /** Output is also appended here, up to a limit. */
  logFile?: string;
}

export interface Exit {
  /** Null if a signal ended it. */
  code: number | null;
  signal: string | null;
}

export interface RunResult extends Exit {
  timedOut: boolean;
  /** The last 64 KB of stdout and stderr together, without colour codes. */
  output: string;
  stdout: string;
}

export interface TerminalRequest extends LaunchRequest {
  /** A file to serve as standard input. */
  stdinFile?: string;
  /** Every line of output, the last one included. */
  onLine(line: string): void;
}

/**
 * Starts every process that runs in an untrusted checkout. Each gets an allow-listed environment and its own process
 * group, and no descendant outlives the returned promise.
 */
export interface Launcher {
  run(request: RunRequest): Promise<RunResult>;
  runInTerminal(request: TerminalRequest): Promise<Exit>;
  /** Ends whatever an earlier, killed service with the same data folder left running. */
  endLeftovers(): Promise<void>;
}
