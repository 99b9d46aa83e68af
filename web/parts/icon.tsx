import type { VNode } from 'preact';

const PATHS = {
  board: 'M3 4h4v12H3zM8.5 4h4v8h-4zM14 4h3.5v5H14z',
  spend: 'M3 17h14M5.5 14v-4M10 14V4M14.5 14V7.5',
  service: 'M2 10h3.5l2.5-6 4 12 2.5-6H18',
  chat: 'M3 4h14v10H9l-4 3.5V14H3z',
  plus: 'M10 4v12M4 10h12',
  close: 'M5 5l10 10M15 5L5 15',
  move: 'M4 7h12l-3-3M16 13H4l3 3',
  back: 'M12 4l-6 6 6 6',
  send: 'M10 16V4M5 9l5-5 5 5',
  check: 'M4 10.5l4 4 8-9',
  clock: 'M10 3a7 7 0 100 14 7 7 0 000-14zM10 6.5V10l2.5 1.5',
  alert: 'M10 3l8 14H2zM10 8.5v3.5M10 14.5v.1',
  eye: 'M2 10c2-3.5 4.5-5 8-5s6 1.5 8 5c-2 3.5-4.5 5-8 5s-6-1.5-8-5zM10 8a2 2 0 100 4 2 2 0 000-4z',
  pause: 'M7 4.5v11M13 4.5v11',
  play: 'M6.5 4.5v11l9-5.5z',
  sun: 'M10 7a3 3 0 100 6 3 3 0 000-6zM10 2v2M10 16v2M2 10h2M16 10h2M4.5 4.5l1.2 1.2M14.3 14.3l1.2 1.2M4.5 15.5l1.2-1.2M14.3 5.7l1.2-1.2',
  moon: 'M16.5 11.5a7 7 0 11-8-8 5.7 5.7 0 008 8z',
  download: 'M10 3v10M6 9l4 4 4-4M4 17h12',
};

export type IconName = keyof typeof PATHS;

export function Icon({ name }: { name: IconName }): VNode {
  return (
    <svg class="icon" viewBox="0 0 20 20" aria-hidden="true">
      <path d={PATHS[name]} />
    </svg>
  );
}

export function IconButton({ icon, label, onClick }: { icon: IconName; label: string; onClick(): void }): VNode {
  return (
    <button type="button" class="icon-button" aria-label={label} title={label} onClick={onClick}>
      <Icon name={icon} />
    </button>
  );
}
