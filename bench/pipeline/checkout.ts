import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Result, Row } from '../frame/row.ts';
import { interleave, timed } from '../frame/sampling.ts';
import type { Scope } from '../frame/scope.ts';
import { createProject } from '../harness/project.ts';
import { until } from '../harness/waiting.ts';
import { numbers, shell, tidied } from './support.ts';

/** Timed from `start` to the moment at which setup begins. That setup then fails, so no agent runs. */
async function measure(scope: Scope): Promise<Result[]> {
  const files = numbers(20_000).map((n) => [`src/${n % 400}/file-${n}.txt`, `Line of file ${n}\n`.repeat(100)]);
  const project = await createProject(scope, { files: Object.fromEntries(files) });
  const ready = join(project.notes, 'ready');
  const component = `[[component]]\nname = "app"\npath = "."\nsetup = ["touch ${ready}; false"]`;
  project.write('.gangline/project.toml', `base_branch = "main"\nsandbox_paths = ["${project.notes}"]\n${component}\n`);
  project.git('repack', '-a', '-d', '--quiet');
  const service = await project.serve();

  async function gangline(round: number): Promise<number> {
    const id = round + 1;
    project.addStory(id);
    await service.reaches([id], 'backlog');
    await shell(project, `rm -f ${ready}; sync`);
    const isReady = (): Promise<unknown> => until('the checkout', () => existsSync(ready), { everyMs: 2 });
    const ms = await timed(() => service.say(`start ${id}`).then(isReady));
    await tidied(project);
    return ms;
  }

  async function worktree(round: number): Promise<number> {
    await shell(project, 'sync');
    const ms = await timed(() => shell(project, `git worktree add --quiet -b bare-${round} ../bare`));
    await shell(project, 'git worktree remove --force ../bare');
    return ms;
  }

  const samples = await interleave({ rounds: 7, warmUp: 1 }, { gangline, worktree });
  return [
    {
      measure: 'A fresh agent checkout of 20,000 files',
      unit: 'ms',
      samples: samples.gangline,
      baseline: { name: '`git worktree add`', samples: samples.worktree },
      atMost: 1.3,
    },
  ];
}

export const checkout: Row = { name: 'checkout', measure };
