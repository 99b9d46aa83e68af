import { defineConfig } from 'vitest/config';
import { splitTestFiles } from './test/support/fast-rule.ts';

const { fast, slow } = splitTestFiles('test');

export default defineConfig({
  test: {
    // Most tests drive real Redis, git and the agent CLI, and wait on them more than they compute.
    testTimeout: 90_000,
    hookTimeout: 90_000,
    maxWorkers: 3,
    expect: { poll: { timeout: 60_000, interval: 25 } },
    projects: [
      { extends: true, test: { name: 'fast', include: fast, setupFiles: ['test/support/fast-guard.ts'] } },
      { extends: true, test: { name: 'slow', include: slow, globalSetup: ['test/support/global-setup.ts'] } },
    ],
  },
});
