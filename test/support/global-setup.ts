import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import type { TestProject } from 'vitest/node';
import { findRedisServer } from '../../src/infra/redis/server/find-server.ts';

declare module 'vitest' {
  export interface ProvidedContext {
    gangline: string;
  }
}

/** Builds the command line for this run alone, and fetches Redis before the test files race for it. */
export default async function setUp(project: TestProject) {
  await findRedisServer({ env: process.env, onProgress: console.log });
  // Inside node_modules, where the bundle finds its packages.
  const cache = resolve('node_modules/.cache');
  mkdirSync(cache, { recursive: true });
  const out = mkdtempSync(join(cache, 'gangline-'));
  execFileSync('sh', ['scripts/build', out], { stdio: 'inherit' });
  project.provide('gangline', join(out, 'gangline.js'));
  return () => rmSync(out, { recursive: true, force: true });
}
