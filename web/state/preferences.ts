import { createPreference, createStore } from './store.ts';

const theme = createPreference('theme', ['system', 'light', 'dark']);

const prefersDark = matchMedia('(prefers-color-scheme: dark)');
export const isDark = createStore(false);

function applyTheme(): void {
  const dark = theme.get() === 'system' ? prefersDark.matches : theme.get() === 'dark';
  document.documentElement.style.colorScheme = dark ? 'dark' : 'light';
  isDark.set(dark);
}
theme.subscribe(applyTheme);
prefersDark.addEventListener('change', applyTheme);
applyTheme();

/** Toggling back to the system's theme means following the system again. */
export function toggleTheme(): void {
  const other = isDark.get() ? 'light' : 'dark';
  theme.set(isDark.get() === prefersDark.matches ? other : 'system');
}

/** Where the chat pane covers the page, it never starts open. */
const hasRoomForChat = matchMedia('(min-width: 900px)');
export const chatPane = createPreference('chat', ['closed', 'open']);

export function closeChatIfCovering(): void {
  if (!hasRoomForChat.matches) chatPane.set('closed');
}
closeChatIfCovering();
