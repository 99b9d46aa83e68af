import type { Result, Row } from '../frame/row.ts';
import { interleave, timed } from '../frame/sampling.ts';
import type { Scope } from '../frame/scope.ts';
import { createProject } from '../harness/project.ts';
import { gateRuns, SLOW_GATE, shell, tidied } from './support.ts';

const BY_HAND = `
git worktree add --quiet -b "story-$ID" "../story-$ID"
cd "../story-$ID"
claude --print --verbose --output-format stream-json --model sonnet --allowedTools=Bash "<story id=\\"$ID\\">" </dev/null >/dev/null
script/test
cd ../repo
git merge --quiet --squash "story-$ID"
git commit --quiet --message "Story $ID"`;

async function measure(scope: Scope): Promise<Result[]> {
  const [served, bare] = [
    await createProject(scope, { gate: SLOW_GATE }),
    await createProject(scope, { gate: SLOW_GATE }),
  ];
  const service = await served.serve();
  const runs: number[] = [];

  async function gangline(round: number): Promise<number> {
    const id = round + 1;
    served.addStory(id);
    await service.reaches([id], 'backlog');
    const before = gateRuns(served);
    const ms = await timed(() => service.say(`start ${id}`).then(() => service.reaches([id], 'done')));
    runs.push(gateRuns(served) - before);
    await tidied(served);
    return ms / 1000;
  }

  async function script(round: number): Promise<number> {
    const env = { ID: String(round + 1), ANTHROPIC_API_KEY: 'made-up-key', ANTHROPIC_BASE_URL: bare.modelUrl };
    return (await timed(() => shell(bare, BY_HAND, env))) / 1000;
  }

  const samples = await interleave({ rounds: 5, warmUp: 1 }, { gangline, script });
  return [
    {
      measure: 'One story, `start` to done, with a 5 s gate',
      unit: 's',
      samples: samples.gangline,
      baseline: { name: 'A shell script', samples: samples.script },
      atMost: 1.25,
    },
    { measure: 'Gate runs for a lone story', unit: 'runs', samples: runs, atMost: 1 },
  ];
}

export const story: Row = { name: 'story', measure };
