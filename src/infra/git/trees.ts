import { resolveAll } from './commits.ts';
import { fields, type Git } from './git.ts';

async function graft(git: Git, tree: string | undefined, path: string[], part?: string): Promise<string | undefined> {
  const [name, ...rest] = path;
  if (name === undefined) return part;
  const entries = tree ? fields(await git.run(['ls-tree', '-z', tree])) : [];
  const old = entries.find((entry) => entry.slice(entry.indexOf('\t') + 1) === name);
  const child = await graft(git, old?.match(/^\d+ tree (\w+)/)?.[1], rest, part);
  const kept = [...entries.filter((entry) => entry !== old), ...(child ? [`040000 tree ${child}\t${name}`] : [])];
  return kept.length > 0 ? git.run(['mktree', '-z'], { input: `${kept.join('\0')}\0` }) : undefined;
}

/** The tree of `target` with the folder at `path` as it is in `source`, or without that folder if there is no source. */
export async function withFolderFrom(git: Git, target: string, path: string, source?: string): Promise<string> {
  const names = [`${target}^{tree}`, `${target}:${path}`, ...(source ? [`${source}:${path}`] : [])];
  const [tree, present, wanted] = await resolveAll(git, names);
  if (!tree) throw new Error(`git does not have ${target}`);
  if (present === wanted) return tree;
  return (await graft(git, tree, path.split('/'), wanted)) ?? git.run(['hash-object', '-t', 'tree', '-w', '/dev/null']);
}
