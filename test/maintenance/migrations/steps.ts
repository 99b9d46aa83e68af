import { MIGRATIONS } from '../../../src/maintenance/migrations/list.ts';
import { type Migration, rewriteJson } from '../../../src/maintenance/migrations/migration.ts';

/** From a made-up shape to today's, so that these tests hold whatever today's is. Run twice, it would lose them. */
export const unwrap: Migration = {
  summary: 'unwrap the stories',
  keys: ['stories', 'archive', 'once:*'],
  migrate: (keys) => keys.map((key) => rewriteJson(key, ({ wrapped }: { wrapped: object }) => wrapped)),
};

/** The list of a later Gangline, to which today's format is an old one. */
export const LATER = [...MIGRATIONS, unwrap];
