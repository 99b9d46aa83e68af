import type { Logger } from '../log.ts';
import { allowedEnvironment } from './environment.ts';
import { endFamily } from './family.ts';
import type { Launch } from './launch.ts';
import type { Launcher, LaunchRequest, RunRequest, RunResult } from './launcher-port.ts';
import { openLogFile } from './log-file.ts';
import { createMarkers } from './marker.ts';
import { runPiped } from './piped.ts';
import { runInTerminal } from './terminal.ts';

export function createLauncher(options: { dataDir: string; env: NodeJS.ProcessEnv; log: Logger }): Launcher {
  const { dataDir, env, log } = options;
  const markers = createMarkers(dataDir);

  function prepare(request: LaunchRequest): Launch {
    const marker = markers.next();
    return {
      env: { ...allowedEnvironment(env, request.passEnv), ...request.env, ...marker.env },
      adopt(pid: number): () => Promise<void> {
        const family = { isMarked: marker.isIn, root: { pid, startedAt: performance.now() } };
        let ending: Promise<void> | undefined;
        return () => (ending ??= endFamily(family, log));
      },
    };
  }

  return {
    async run(request: RunRequest): Promise<RunResult> {
      const logFile = request.logFile ? await openLogFile(request.logFile, log) : undefined;
      try {
        return await runPiped(request, prepare(request), logFile);
      } finally {
        await logFile?.close();
      }
    },
    runInTerminal: (request) => runInTerminal(request, prepare(request)),
    endLeftovers: () => endFamily({ isMarked: markers.isLeftover }, log),
  };
}
