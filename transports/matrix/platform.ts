import { definePlatform } from '../platform.ts';
import { type MatrixConfig, matrixSection } from './config.ts';

export const matrix = definePlatform<MatrixConfig>({
  ...matrixSection,
  title: 'Matrix',
  allowListKey: 'allowed_users',
  allowList: (config) => config.allowedUsers,
  liveKeys: ['allowedUsers', 'viewers', 'notify'],
  loadTransport: async () => (await import('./index.ts')).createMatrix,
  loadCheck: async () => (await import('./doctor.ts')).checkMatrix,
  loadInitSteps: async () => (await import('./init.ts')).matrixInitSteps,
});
