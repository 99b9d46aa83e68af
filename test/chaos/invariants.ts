import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { processesIn } from '../support/service.ts';
import { slugOf, storyFiles } from './board.ts';
import { PLATFORMS, type Platform } from './platforms.ts';
import { fileOf, lastFolderOf, noticesAbout, PLOTS, type Story, shouldLand, staleFileOf } from './story.ts';
import type { Command } from './team.ts';
import { BY_HAND, type World } from './world.ts';

// All is judged by git, the disks and the doubles. Nothing here asks Gangline or reads its Redis.

const occurrences = (messages: string[], text: string) => messages.filter((message) => message.includes(text)).length;

/** A platform's messages without those that came again at once, and how many of those there were. */
export function withoutRepeats(platform: Platform) {
  const all = platform.seen();
  const messages = all.filter((message, index) => message !== all[index - 1]);
  return { messages, repeats: all.length - messages.length };
}

/** A story's file moves between folders, and a listing may see it in both. Its number stays the same. */
const storiesMadeBy = (files: ReturnType<typeof storyFiles>, story: Story) =>
  new Set(files.filter(({ slug }) => slug === slugOf(story)).map(({ id }) => id)).size;

function* noCommandRanTwice({ repo, stories }: World) {
  const files = storyFiles(repo.dir);
  for (const story of stories) {
    const made = storiesMadeBy(files, story);
    if (made > 1) yield `"new ${story.name}" made ${made} stories`;
  }
}

function* commandsTookEffect({ repo, stories, platforms }: World, commands: Command[]) {
  const files = storyFiles(repo.dir);
  for (const story of stories) {
    const folders = files.filter(({ slug }) => slug === slugOf(story)).map(({ folder }) => folder);
    if (`${folders}` !== lastFolderOf(story)) yield `the file of ${story.name} (${story.plot}) is in [${folders}]`;
  }
  for (const name of PLATFORMS) {
    // Two like commands can rightly get like replies, one after the other.
    const [all, { messages }] = [platforms[name].seen(), withoutRepeats(platforms[name])];
    const given = commands.filter(({ platform }) => platform === name);
    for (const { story, text, reply, isAcknowledged } of given) {
      const wanted = given.filter((other) => other.text === text).length;
      const [least, most] = [messages, all].map((among) => occurrences(among, `${reply} #${story.id} ${story.name}`));
      if (!isAcknowledged) yield `"${text}" on ${name} was never acknowledged`;
      else if (wanted < least || wanted > most) yield `"${text}" on ${name} has ${most} replies, not ${wanted}`;
    }
  }
}

function landingsOn({ repo }: World) {
  const log = repo.git('log', '--format=%x00%s', '--name-only', `${repo.first}..main`);
  const commits = log
    .split('\0')
    .slice(1)
    .map((entry) => entry.split('\n').filter(Boolean));
  return commits.map(([subject, ...files]) => ({ subject, files })).filter(({ subject }) => subject !== BY_HAND);
}

/** By git's reflog, since stories that were tested together reach the base in one move of several commits. */
function* everyTipPassed({ repo, notes }: World) {
  const tips = repo.git('log', '--walk-reflogs', '--format=%H %T %s', 'main').split('\n');
  // After the reflog, so that no tip is newer than these.
  const onBase = repo.git('rev-list', 'main');
  const passed = existsSync(join(notes, 'passed')) ? readFileSync(join(notes, 'passed'), 'utf8') : '';
  if (!tips.at(-1)?.startsWith(repo.first)) yield 'the reflog does not go back to the first commit';
  // Git writes the reflog just before it moves the branch, so the newest entry may not be on it yet.
  for (const tip of tips.slice(1)) if (!onBase.includes(tip.split(' ')[0])) yield `${tip} has left the base`;
  for (const tip of tips.slice(0, -1)) {
    if (!tip.endsWith(BY_HAND) && !passed.includes(tip.split(' ')[1]))
      yield `the base moved to a tree that never passed the gate: ${tip}`;
  }
}

function* nothingWrongLanded(world: World) {
  const landings = landingsOn(world);
  for (const { subject } of landings) {
    if (!world.stories.some(({ name }) => subject.endsWith(name))) yield `"${subject}" is nobody's commit`;
  }
  for (const story of world.stories) {
    const own = landings.filter(({ subject }) => subject.endsWith(story.name));
    const files = own.flatMap((landing) => landing.files);
    if (own.length > Number(shouldLand(story))) yield `${story.name} (${story.plot}) landed ${own.length} times`;
    else if (files.includes(staleFileOf(story))) yield `${story.name} landed the work of a stale attempt`;
    else if (own.length > 0 && `${files}` !== fileOf(story)) yield `${story.name} landed other files: ${files}`;
  }
}

function* storiesLanded(world: World) {
  const landings = landingsOn(world);
  for (const { name, plot } of world.stories.filter(shouldLand)) {
    if (!landings.some(({ subject }) => subject.endsWith(name))) yield `${name} (${plot}) has not landed`;
  }
  const changes = world.repo.git('status', '--porcelain');
  if (changes) yield `the checkout is not clean: ${changes}`;
}

function* commitsByHandAreKept({ repo, byHand }: World) {
  const onBase = repo.git('rev-list', 'main');
  for (const commit of byHand) if (!onBase.includes(commit)) yield `a person's commit ${commit} has left the base`;
}

function* noticesAreWhole({ stories, platforms }: World) {
  for (const name of PLATFORMS) {
    const { messages, repeats } = withoutRepeats(platforms[name]);
    // Only WhatsApp offers no way to drop a repeat.
    if (repeats > 0 && name !== 'whatsapp') yield `${name} showed ${repeats} messages twice`;
    const everything = [messages.join('\n')];
    for (const story of stories.filter(({ plot }) => plot !== 'idea')) {
      const heard = noticesAbout(story, everything);
      if (!isDeepStrictEqual(heard, PLOTS[story.plot]))
        yield `${name} told of ${story.name} (#${story.id}, ${story.plot}): ${heard.join(', ') || 'nothing'}`;
    }
  }
}

function* nothingLeaked({ scratch, stories, machines, workers }: World) {
  for (const { pid, command } of processesIn(scratch)) {
    if (!machines.some((machine) => machine.pid() === pid)) yield `a process is left: ${command.slice(0, 200)}`;
  }
  // A blocked story keeps its worktree for a person to look at.
  const blocked = stories.filter(({ plot }) => plot === 'hopeless').map(({ id }) => String(id));
  for (const { name, disk } of workers) {
    const folders = readdirSync(disk).flatMap((dataDir) =>
      ['stories', 'gates', 'reviews'].map((each) => join(dataDir, each)),
    );
    for (const folder of folders.filter((each) => existsSync(join(disk, each)))) {
      const left = readdirSync(join(disk, folder)).filter((id) => !blocked.includes(id));
      if (left.length > 0) yield `${name} has worktrees left in ${folder}: ${left}`;
    }
  }
}

const named = (invariant: string, ...found: Iterable<string>[]) =>
  found.flatMap((each) => [...each]).map((text) => `${invariant}: ${text}`);

/** What is wrong for good, even while stories are in flight. */
export function lastingViolations(world: World) {
  return [
    ...named('commands', noCommandRanTwice(world)),
    ...named('stories', everyTipPassed(world), nothingWrongLanded(world), commitsByHandAreKept(world)),
    ...named('crashes', ...world.machines.map(({ crashes }) => crashes)),
  ];
}

/** What else is wrong, if it stays so once the faults are over. */
export function violationsAtRest(world: World, commands: Command[]) {
  return [
    ...named('commands', commandsTookEffect(world, commands)),
    ...named('stories', storiesLanded(world)),
    ...named('notices', noticesAreWhole(world)),
    ...named('leaks', nothingLeaked(world)),
  ];
}
