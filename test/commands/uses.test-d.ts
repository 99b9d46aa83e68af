// `npm run typecheck` checks this file, and fails if a marked line compiles. It is never run.
import { recheck } from '../../commands/recheck.ts';
import { type Command, defineCommand, type Uses } from '../../commands/support/command.ts';
import { reply } from '../../commands/support/reply.ts';

const description = { name: 'example', summary: 'An example', examples: [], args: [] };

defineCommand({ ...description, uses: ['config'], run: async ({ config }) => reply(config()) });

// @ts-expect-error: `pipeline` is not declared.
defineCommand({ ...description, uses: ['config'], run: async ({ pipeline }) => reply(await pipeline.stories()) });

// @ts-expect-error: an annotation on `run` does not declare anything.
defineCommand({ ...description, uses: ['config'], run: async (all: Uses<'config' | 'ledger'>) => reply(all) });

// @ts-expect-error: there is no such dependency.
defineCommand({ ...description, uses: ['database'], run: async () => reply(null) });

// @ts-expect-error: an empty list declares nothing, even where any command is expected.
defineCommand({ ...description, uses: [], run: async ({ config }) => reply(config()) }) satisfies Command;

declare const declared: Uses<'pipeline' | 'origin' | 'request'>;
declare const tooFew: Uses<'pipeline' | 'origin'>;

void recheck.prepare('42')(declared);

// @ts-expect-error: a caller must give all that the command declares.
void recheck.prepare('42')(tooFew);
