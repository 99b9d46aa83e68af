import { isFinished, type Story } from '../machine/story.ts';

function cycleThrough(start: Story, stories: Map<number, Story>): number[] | undefined {
  const seen = new Set<number>();
  const paths = [[start.id]];
  for (const path of paths) {
    const last = stories.get(path.at(-1) ?? 0);
    for (const id of last && !isFinished(last) ? last.settings.dependsOn : []) {
      if (id === start.id) return [...path, id];
      if (!seen.has(id)) paths.push([...path, id]);
      seen.add(id);
    }
  }
  return undefined;
}

/** Why a story's dependencies can never be met, if so. `stories` must hold each of them that exists. */
export function dependencyProblem(story: Story, stories: Map<number, Story>): string | undefined {
  const unknown = story.settings.dependsOn.filter((id) => !stories.has(id));
  if (unknown.length > 0) return `there is no story ${unknown.join(' or ')}`;
  const cycle = cycleThrough(story, stories);
  return cycle && `the stories ${cycle.join(' → ')} wait for each other`;
}
