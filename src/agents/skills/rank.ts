import type { Skill } from './skill.ts';

/** A trigger, a tag or the whole name is enough alone. Other shared words are enough when there are three. */
const POINTS = { trigger: 10, name: 6, tag: 3, word: 1, enough: 3, mostForWords: 5 };
const MOST_CANDIDATES = 10;

/** Words that say nothing about a story's subject, including those of the story template. */
const COMMON = new Set(
  wordsOf(`about add after all also and any are before but can change code does each file for from has have how into
  its make must need new not only our should some that the their them then there these this use using want was what when
  which will with work you your acceptance criteria name scope skill story user`),
);

/** In lower case and without a plural's ending. Scripts that have no spaces are taken a character at a time. */
function wordsOf(text: string): string[] {
  const spaced = text.normalize('NFKC').replace(/[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}]/gu, ' $& ');
  const words = spaced.toLowerCase().match(/[\p{L}\p{M}\p{N}]+[+#]*/gu) ?? [];
  return words.map((word) => word.replace(/(?<=..)ies$/, 'y').replace(/(?<=..[^s])s$/, ''));
}

/** The skills that are relevant to a story, best first. */
export function rankSkills(skills: Skill[], storyText: string): Skill[] {
  // The keys of the front matter are in every story, so they are no sign of its subject.
  const words = wordsOf(
    storyText.replace(/^\s*---\n[\s\S]*?\n---/, (matter) => matter.replace(/^(?!name:|\s).*$/gim, '')),
  );
  const [present, inOrder] = [new Set(words), ` ${words.join(' ')} `];
  const found = (phrases: string[]): number =>
    phrases.map(wordsOf).filter((phrase) => phrase.length > 0 && inOrder.includes(` ${phrase.join(' ')} `)).length;

  function score({ name, description, triggers, tags }: Skill): number {
    const keywords = [...new Set(wordsOf(`${name} ${description}`))].filter(
      (word) => word.length > 2 && !COMMON.has(word),
    );
    const shared = keywords.filter((word) => present.has(word)).length;
    return (
      found(triggers) * POINTS.trigger +
      found([name]) * POINTS.name +
      found(tags) * POINTS.tag +
      Math.min(shared * POINTS.word, POINTS.mostForWords)
    );
  }

  return skills
    .map((skill) => ({ skill, points: score(skill) }))
    .filter(({ points }) => points >= POINTS.enough)
    .sort((a, b) => b.points - a.points)
    .slice(0, MOST_CANDIDATES)
    .map(({ skill }) => skill);
}
