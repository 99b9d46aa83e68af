export const GATE_COMPLAINT = 'The gate found a broken file';

const STARTED = 'backlog → current';
export const TESTED = 'current → qa';
const SENT_BACK = 'qa → current';
const LANDS = ['qa → merge', 'merge → done'];
export const STOPPED = 'current → backlog';
export const HELD = 'needs you';
const BLOCKED = 'is blocked';

/** What each kind of story goes through, as its notices. No fault may add to these, drop one or reorder them. */
export const PLOTS = {
  idea: [],
  plain: [STARTED, TESTED, ...LANDS],
  retried: [STARTED, TESTED, SENT_BACK, TESTED, ...LANDS],
  stopped: [STARTED, STOPPED, STARTED, TESTED, ...LANDS],
  reviewed: [STARTED, TESTED, HELD, ...LANDS],
  hopeless: [STARTED, TESTED, SENT_BACK, TESTED, SENT_BACK, BLOCKED],
};

export type Plot = keyof typeof PLOTS;

export interface Story {
  /** No name is the start of another. */
  name: string;
  plot: Plot;
  /** How long the model takes over each answer. */
  thinksMs: number;
  id?: number;
  /** How often its agent or gate was killed. */
  kills: number;
}

export const shouldLand = ({ plot }: Story) => plot !== 'idea' && plot !== 'hopeless';
export const fileOf = ({ plot, id }: Story) => `${plot === 'reviewed' ? 'guarded' : 'done'}/${id}.txt`;
export const lastFolderOf = (story: Story) =>
  shouldLand(story) ? '5_done' : story.plot === 'idea' ? '1_backlog' : '2_current';
export const staleFileOf = ({ id }: Story) => `stale-${id}.txt`;

/** The notices about a story in these messages, some of which are digests. A wait is news, but no step of a plot. */
export function noticesAbout({ id, name }: Story, messages: string[]) {
  const notice = new RegExp(`^#${id} ${name}(?:: (\\w+ → \\w+|.*Retry \\d)| (${HELD}|${BLOCKED}|cannot land))`, 'gm');
  return [...messages.join('\n').matchAll(notice)].map(([, move, trouble]) => move ?? trouble);
}
