// `npm run typecheck` checks this file, and fails if a marked line compiles. It is never run.
import { defineTool, json, PEOPLE, type Tool, type Uses } from '../../src/mcp/tool.ts';

const description = { name: 'example', description: 'An example.', callers: PEOPLE, input: {} };

defineTool({ ...description, uses: ['config'], run: async ({ config }) => json(config()) });

// @ts-expect-error: `command` is not declared.
defineTool({ ...description, uses: ['config'], run: ({ command }) => command('status') });

// @ts-expect-error: an annotation on `run` does not declare anything.
defineTool({ ...description, uses: ['config'], run: async (all: Uses<'config' | 'db'>) => json(all) });

// @ts-expect-error: there is no such dependency.
defineTool({ ...description, uses: ['ledger'], run: async () => json(null) });

// @ts-expect-error: an empty list declares nothing, even where any tool is expected.
defineTool({ ...description, uses: [], run: async ({ config }) => json(config()) }) satisfies Tool;
