import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/chaos/*.chaos.ts'],
    globalSetup: ['test/support/global-setup.ts'],
    fileParallelism: false,
    disableConsoleIntercept: true,
    // A run is as long as its number of faults makes it, and every wait in it has a limit of its own.
    testTimeout: 0,
    hookTimeout: 90_000,
  },
});
