import { useEffect, useState } from 'preact/hooks';
import { messageOf } from '../../src/infra/errors.ts';
import { PAGE_KEY, PAGE_KEY_HEADER } from '../../src/server/http/page-key.ts';

/** `crypto.randomUUID` is missing from a page that is served without TLS. */
export function newId(): string {
  return [...crypto.getRandomValues(new Uint32Array(4))].map((part) => part.toString(36)).join('-');
}

/** Read each time, since a login in another tab replaces it. */
function pageKey(): string {
  try {
    return localStorage.getItem(PAGE_KEY) ?? '';
  } catch {
    return '';
  }
}

function post(path: string, body: unknown): Promise<Response> {
  const headers = { 'Content-Type': 'application/json', [PAGE_KEY_HEADER]: pageKey() };
  return fetch(`/board/${path}`, { method: 'POST', headers, body: JSON.stringify(body) });
}

/** Also true if the cookie is valid but its page key is missing, as after a login on another port. */
export async function isLoggedOut(): Promise<boolean> {
  return (await post('session', {}).catch(() => undefined))?.status === 401;
}

export function goToLogin(): void {
  location.replace(`/login${location.hash}`);
}

/** Reads a route of the board or, with a body, posts to it. Its errors are fit to show to a person. */
export async function callApi<Reply>(path: string, body?: unknown): Promise<Reply> {
  const response = await (body === undefined ? fetch(`/board/${path}`) : post(path, body)).catch(() => {
    throw new Error('Gangline cannot be reached. Try again when it is back.');
  });
  if (response.status === 401) throw new Error('You are logged out. Open /login in another tab, then try again.');
  const answer = await response.json().catch(() => undefined);
  if (!response.ok) throw new Error(answer?.text ?? `Gangline answered ${response.status}. Try again in a moment.`);
  return answer;
}

export interface Loaded<Value> {
  value?: Value;
  error?: string;
}

/** Reads a route again whenever `version` changes, and keeps showing the last answer meanwhile. */
export function useLoaded<Value>(path: string, version: string): Loaded<Value> {
  const [loaded, setLoaded] = useState<Loaded<Value>>({});
  useEffect(() => {
    let isWanted = true;
    callApi<Value>(path).then(
      (value) => isWanted && setLoaded({ value }),
      (error) => isWanted && setLoaded(({ value }) => ({ value, error: messageOf(error) })),
    );
    return () => {
      isWanted = false;
    };
  }, [path, version]);
  return loaded;
}
