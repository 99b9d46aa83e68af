import { onTestFinished } from 'vitest';
import { type ModelRequest, startModelServer } from '../../cli/demo/model-server.ts';
import { fileOf, GATE_COMPLAINT, type Story, staleFileOf } from './story.ts';
import { sleep } from './waiting.ts';

/** An agent's request for its next step. */
export interface Prompt {
  story: Story;
  /** The key of the worker that runs the agent. */
  key: string;
  at: number;
  isAnswered: boolean;
  /** Its attempt has been replaced, so it is given work that must never land. */
  isStale: boolean;
}

function workFor({ story, isStale }: Prompt, { transcript }: ModelRequest) {
  const isBroken = story.plot === 'hopeless' || (story.plot === 'retried' && !transcript.includes(GATE_COMPLAINT));
  const file = fileOf(story);
  // A live attempt may rightly go on in a stale one's worktree, so it first clears away what that one wrote.
  const stale = isStale ? `echo stale > ${staleFileOf(story)}` : `rm -f ${staleFileOf(story)}`;
  const write = `mkdir -p $(dirname ${file}) && ${stale} && echo ${isBroken ? 'BROKEN' : 'sound'} > ${file}`;
  return `${write} && { git add --all && git commit -qm Work; echo written-$((1 + 1)); }`;
}

/** The scripted model behind the real agent CLI. Unlike `startCoder`, it copes with being cut off at any step. */
export async function startModel(stories: Story[]) {
  const prompts: Prompt[] = [];
  const holds = new Set<{ story: Story }>();
  let isClosed = false;

  const server = await startModelServer(async (request) => {
    const id = Number(request.transcript.match(/<story id="(\d+)/)?.[1]);
    const story = stories.find((each) => each.id === id);
    if (!story || !request.hasTools) return { text: 'Nothing to do.' };
    // A command that failed, as on a full disk, is given again.
    const lastStep = request.transcript.slice(request.transcript.lastIndexOf('Bash {'));
    const isPrompt = request.lastUserText.includes('<story id=');
    if (!isPrompt && lastStep.includes('written-2')) return { text: 'Finished.' };
    const prompt = { story, key: request.token, at: Date.now(), isAnswered: false, isStale: false };
    prompts.push(prompt);
    await sleep(story.thinksMs);
    while (!isClosed && !prompt.isStale && [...holds].some((hold) => hold.story === story)) await sleep(50);
    prompt.isAnswered = true;
    return { tool: 'Bash', input: { command: workFor(prompt, request) } };
  });
  onTestFinished(() => {
    isClosed = true;
    return server.close();
  });

  return {
    url: server.url,
    promptsFor: (story: Story) => prompts.filter((prompt) => prompt.story === story),
    isHeld: (story: Story) => [...holds].some((hold) => hold.story === story),
    /** Keeps the story's agents waiting for their answer, until the result is called. */
    hold(story: Story) {
      const hold = { story };
      holds.add(hold);
      return () => void holds.delete(hold);
    },
  };
}
