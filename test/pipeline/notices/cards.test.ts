import { expect, onTestFinished, test } from 'vitest';
import type { Outcome } from '../../../src/pipeline/machine/attempt-report.ts';
import type { Story } from '../../../src/pipeline/machine/story.ts';
import type { Pass } from '../../../src/pipeline/machine/work.ts';
import { startAnnouncer } from '../../../src/pipeline/notices/announcer.ts';
import { buttonsFor } from '../../../src/pipeline/notices/story-buttons.ts';
import { createBot } from '../../commands/bot.ts';
import { useRedis } from '../../support/redis.ts';
import { VIEWER } from '../../support/slack.ts';
import { aStory } from '../../support/stories.ts';
import { serveSlack } from '../../transports/slack/harness.ts';

const redis = useRedis();

const passOf = (commit: string): Pass => ({ commit, base: 'b', tree: 't', checks: 'c', concerns: [], summary: commit });

/** The real pipeline, commands, announcer and Slack transport. The test plays the workers. */
async function begin() {
  const db = await redis.database();
  const bot = await createBot(db);
  const { pipeline } = bot;
  const { slack, url, chat, log } = await serveSlack(db, { run: (request) => bot.say(request.text, request) });

  async function end(kind: 'code' | 'verify' | 'land', outcome: Outcome, commit?: string) {
    const attempt = await bot.begin(1, kind);
    if (commit) await pipeline.send(1, { type: 'saved', attempt, work: { commit, base: 'b', attempt } });
    await pipeline.send(1, { type: 'ended', attempt, outcome });
  }
  const cards = () => slack.posts.filter(({ shown }) => shown.includes('Stage:'));
  return {
    ...{ bot, slack, url, end, cards },
    announce: () => onTestFinished(startAnnouncer({ db, pipeline, chat, log, zone: () => 'UTC' }).stop),
    async reachReview(commit: string) {
      await end('code', { result: 'coded', report: '', hasChange: true }, commit);
      await end('verify', { result: 'passed', pass: passOf(commit) });
    },
    reviews: () => slack.posts.filter(({ shown }) => shown.includes('needs you')),
    cardShows: (text: string) => expect.poll(() => cards().at(-1)?.shown).toContain(text),
    stage: async () => (await pipeline.story(1)).stage,
  };
}

test('a story has one card, which follows it to the end and never disagrees with the notices', async () => {
  const { bot, slack, url, announce, reachReview, end, cards, cardShows } = await begin();
  announce();
  await bot.add(2, 'Left alone');
  await bot.add(1, 'Polish', { qa: 'human' });
  await bot.say('start 1');
  await cardShows('Stage: current');
  await reachReview('one');
  await cardShows('waits for your review');
  expect(cards()[0].buttons.map(({ text }) => text.text)).toEqual(['Approve', 'Reject', 'Recheck']);
  await slack.tap(url, cards()[0], 'Approve');
  await cardShows('Stage: merge');
  await end('land', { result: 'landed', commit: 'abcdef123' });
  await cardShows('Stage: done · landed as abcdef1');

  expect(cards()).toMatchObject([{ buttons: [] }]);
  let announced: string | undefined;
  for (const { shown } of slack.versions) {
    announced = /→ (\w+)/.exec(shown)?.[1] ?? announced;
    if (shown.includes('Stage:')) expect(shown.match(/\b(current|qa|merge|done)\b/gi)).toEqual([announced]);
  }
});

test('a button for earlier work, a second tap and a viewer each change nothing, and are told so', async () => {
  const { bot, slack, url, announce, reachReview, reviews, stage } = await begin();
  announce();
  await bot.add(1, 'Polish', { qa: 'human', stage: 'current' });
  await reachReview('one');
  await expect.poll(reviews).toHaveLength(1);
  await slack.tap(url, reviews()[0], 'Reject');
  await slack.submit(url, 'Shinier');
  await expect.poll(async () => (await bot.pipeline.story(1)).briefing.feedback).toContain('Shinier');
  await reachReview('two');
  await expect.poll(reviews).toHaveLength(2);

  await slack.tap(url, reviews()[0], 'Approve');
  await expect.poll(() => slack.privateReplies()[1]).toContain('nothing was done');
  await slack.tap(url, reviews()[1], 'Reject', { user: VIEWER });
  await expect.poll(() => slack.privateReplies()[2]).toContain('You are a viewer');
  expect(await stage()).toBe('qa');

  await Promise.all([slack.tap(url, reviews()[1], 'Approve'), slack.tap(url, reviews()[1], 'Approve')]);
  await expect
    .poll(() => slack.privateReplies().slice(3))
    .toEqual([expect.stringContaining('Approved'), expect.stringContaining('nothing was done')]);
  expect(await stage()).toBe('merge');
});

test('an announcer that is behind puts no buttons under an outdated notice, and the card comes last', async () => {
  const { bot, slack, announce, reachReview, reviews, cardShows } = await begin();
  await bot.add(1, 'Polish', { qa: 'human', stage: 'current' });
  await reachReview('one');
  await bot.say('reject 1 Shinier');
  await reachReview('two');
  announce();
  await cardShows('Stage: qa');
  expect(reviews().map(({ buttons }) => buttons.length)).toEqual([0, 3]);
  expect(slack.versions.findIndex(({ shown }) => shown.includes('Stage:'))).toBe(slack.versions.length - 1);
});

const work = { commit: 'one', base: 'b', attempt: 1 };
const blocked = { status: 'blocked', reason: 'No.' } as const;
const held = { status: 'review_hold', reason: 'Look.' } as const;

test.each<[string, Partial<Story>, string[]]>([
  ['that is moving', { work }, []],
  ['blocked without work', { stuck: blocked }, ['unblock 1']],
  ['blocked with work', { stuck: blocked, work }, ['unblock 1', 'reject 1', 'recheck 1']],
  ['at its cap', { stuck: { ...blocked, cause: 'budget' }, work }, ['budget 1']],
  ['held with untested work', { stuck: held, work }, ['recheck 1', 'reject 1']],
  [
    'that is a spike with findings',
    { stuck: held, type: 'spike', briefing: { report: 'Found.' } },
    ['approve 1', 'reject 1'],
  ],
  ['being rechecked', { stuck: held, work, attempt: { number: 2, kind: 'verify', recheck: {} } }, []],
])('the buttons of a story %s', (_what, changes, commands) => {
  expect(buttonsFor(aStory(changes)).map(({ command }) => command)).toEqual(commands);
});
