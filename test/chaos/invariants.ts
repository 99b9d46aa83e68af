import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { processesIn } from '../support/service.ts';
import { slugOf, storyFiles } from './board.ts';
import { PLATFORMS, type Platform } from './platforms.ts';
import { fileOf, noticesAbout, PLOTS, shouldLand, staleFileOf } from './story.ts';
import type { Command } from './team.ts';
import { BY_HAND, type World } from './world.ts';

const occurrences = (messages: string[], text: string) => messages.filter((message) => message.includes(text)).length;

/** A platform's messages without those that came again at once, and how many of those there were. */
export function withoutRepeats(platform: Platform) {
  const all = platform.seen();
  const messages = all.filter((message, index) => message !== all[index - 1]);
  return { messages, repeats: all.length - messages.length };
}

function* commandsTookEffectOnce({ repo, stories, platforms }: World, commands: Command[]) {
  const files = storyFiles(repo.dir);
  for (const story of stories) {
    const made = files.filter(({ slug }) => slug === slugOf(story)).length;
    if (made !== 1) yield `"new ${story.name}" made ${made} stories`;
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

function* storiesLandedOnce({ repo, stories, notes }: World) {
  const passed = existsSync(join(notes, 'passed')) ? readFileSync(join(notes, 'passed'), 'utf8') : '';
  const log = repo.git('log', '--format=%x00%T%n%s%n%P', '--name-only', `${repo.first}..main`);
  const commits = log
    .split('\0')
    .slice(1)
    .map((entry) => entry.split('\n').filter(Boolean));
  const landings = commits.filter(([, subject]) => subject !== BY_HAND);
  for (const [tree, subject] of landings) {
    if (!passed.includes(tree)) yield `"${subject}" moved the base to a tree that never passed the gate`;
    if (!stories.some(({ name }) => subject.endsWith(name))) yield `"${subject}" is nobody's commit`;
  }
  for (const story of stories) {
    const own = landings.filter(([, subject]) => subject.endsWith(story.name));
    const files = own.flatMap(([, , , ...changed]) => changed);
    if (own.length !== Number(shouldLand(story))) yield `${story.name} (${story.plot}) landed ${own.length} times`;
    else if (files.includes(staleFileOf(story))) yield `${story.name} landed the work of a stale attempt`;
    else if (shouldLand(story) && `${files}` !== fileOf(story)) yield `${story.name} landed other files: ${files}`;
  }
  const changes = repo.git('status', '--porcelain');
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
    const folders = readdirSync(disk).flatMap((dataDir) => ['stories', 'gates'].map((each) => join(dataDir, each)));
    for (const folder of folders.filter((each) => existsSync(join(disk, each)))) {
      const left = readdirSync(join(disk, folder)).filter((id) => !blocked.includes(id));
      if (left.length > 0) yield `${name} has worktrees left in ${folder}: ${left}`;
    }
  }
}

/** What is wrong, by git, the disks and the doubles. Nothing here asks Gangline or reads its Redis. */
export function violations(world: World, commands: Command[]) {
  const named = (invariant: string, ...found: Iterable<string>[]) =>
    found.flatMap((each) => [...each]).map((text) => `${invariant}: ${text}`);
  return [
    ...named('commands', commandsTookEffectOnce(world, commands)),
    ...named('stories', storiesLandedOnce(world), commitsByHandAreKept(world)),
    ...named('notices', noticesAreWhole(world)),
    ...named('leaks', nothingLeaked(world)),
    ...named('crashes', ...world.machines.map(({ crashes }) => crashes)),
  ];
}
