import { onTestFinished } from 'vitest';
import { slugOf, storyFiles } from './board.ts';
import { PLATFORMS, type PlatformName } from './platforms.ts';
import { createRandom } from './random.ts';
import { fileOf, HELD, noticesAbout, PLOTS, type Plot, STOPPED, type Story, shouldLand } from './story.ts';
import { sleep } from './waiting.ts';
import type { World } from './world.ts';

const REPLIES = { new: 'Added story', start: 'Started', stop: 'Stopped', approve: 'Approved' };
const USUAL_PLOTS: Plot[] = ['plain', 'plain', 'plain', 'retried', 'retried', 'stopped', 'reviewed', 'hopeless'];
/** WhatsApp allows a message every six seconds, and every command gets a reply. */
const USUAL_PLATFORMS: PlatformName[] = ['slack', 'slack', 'slack', 'matrix', 'matrix', 'matrix', 'whatsapp'];

export interface Command {
  platform: PlatformName;
  story: Story;
  text: string;
  /** How its reply begins, before the story's title. */
  reply: string;
  isAcknowledged: boolean;
  deliver(): Promise<boolean>;
}

export type Team = ReturnType<typeof createTeam>;

/** The people in chat. They know only what the repository and the platforms show them. */
export function createTeam({ repo, stories, model, platforms, note }: World, seed: number) {
  const commands: Command[] = [];
  const unfinished = new Set<Story>();
  let hasLeft = false;
  onTestFinished(() => {
    hasLeft = true;
  });

  async function waitFor(look: () => unknown) {
    while (!hasLeft && !(await look())) await sleep(150);
  }

  /** Like the platforms, it delivers again until it is acknowledged. */
  async function say(platform: PlatformName, verb: keyof typeof REPLIES, story: Story) {
    const text = `${verb} ${verb === 'new' ? story.name : story.id}`;
    const deliver = platforms[platform].compose(text);
    const command = { platform, story, text, reply: REPLIES[verb], isAcknowledged: false, deliver };
    commands.push(command);
    await waitFor(() => deliver().catch(() => false));
    command.isAcknowledged = true;
    if (!hasLeft) note(`${platform}: ${text}`);
  }

  const hasHeard = (story: Story, notice?: string) =>
    PLATFORMS.some((name) => noticesAbout(story, platforms[name].seen()).includes(notice ?? ''));

  async function seeThrough(story: Story, platform: () => PlatformName) {
    const release = story.plot === 'stopped' ? model.hold(story) : undefined;
    await say(platform(), 'new', story);
    await waitFor(() => {
      story.id = storyFiles(repo.dir).find(({ slug }) => slug === slugOf(story))?.id;
      return story.id;
    });
    if (story.plot === 'idea') return;
    await say(platform(), 'start', story);
    if (release) {
      await waitFor(() => model.promptsFor(story).length > 0);
      await say(platform(), 'stop', story);
      await waitFor(() => hasHeard(story, STOPPED));
      release();
      await say(platform(), 'start', story);
    }
    if (story.plot === 'reviewed') {
      await waitFor(() => hasHeard(story, HELD));
      await say(platform(), 'approve', story);
    }
    await waitFor(() => (shouldLand(story) ? repo.has(fileOf(story)) : hasHeard(story, PLOTS[story.plot].at(-1))));
  }

  function begin(plot?: Plot, platform?: PlatformName) {
    // Ideas are counted apart, because faults add them whenever they happen to run.
    const kind = plot === 'idea' ? 'Idea' : 'Task';
    const number = stories.filter(({ name }) => name.startsWith(kind)).length + 1;
    const random = createRandom(seed, kind, number);
    const story: Story = {
      name: `${kind} ${String(number).padStart(5, '0')}`,
      plot: plot ?? random.pick(USUAL_PLOTS),
      thinksMs: random.between(500, 2500),
      kills: 0,
    };
    stories.push(story);
    unfinished.add(story);
    void seeThrough(story, () => platform ?? random.pick(USUAL_PLATFORMS)).then(() => unfinished.delete(story));
    return story;
  }

  const underWay = () => [...unfinished].filter(({ plot }) => plot !== 'idea');
  return {
    commands,
    begin,
    underWay,
    hasHeard,
    /** An agent has begun on a story that should land, and it has not landed yet. */
    isWorkInFlight: () =>
      underWay().some((story) => shouldLand(story) && model.promptsFor(story).length > 0 && !repo.has(fileOf(story))),
  };
}
