import { createHmac } from 'node:crypto';
import express, { type CookieOptions, type Request, type Response, type Router } from 'express';
import { isSameSecret } from '../../infra/secrets/same-secret.ts';
import { PAGE_KEY, PAGE_KEY_HEADER } from './page-key.ts';
import { loggedInPage, loginPage } from './pages/login.ts';
import { ACCOUNTS_PAGE, sendPage } from './pages/page.ts';

const COOKIE_LIFETIME_MS = 7 * 24 * 3600_000;
/** No page uses them, and a link would let a login renew itself for ever. */
const TOKEN_ONLY_PATHS = ['/api/board-link', '/mcp'];

/**
 * SameSite is not enough: another port of this host is the same site. Behind a proxy, Host may not be what the browser
 * sees.
 */
function isFromOwnPage(request: Request): boolean {
  const site = request.get('Sec-Fetch-Site');
  if (site) return site === 'same-origin';
  const origin = URL.parse(request.get('Origin') ?? '');
  return origin !== null && origin.host === request.get('Host');
}

function isRead(request: Request): boolean {
  return ['GET', 'HEAD'].includes(request.method);
}

/** Anyone may link to a page, but only our own may fetch, frame or embed one. */
function isHarmlessRead(request: Request): boolean {
  if (!isRead(request)) return false;
  if (request.get('Sec-Fetch-Site')) return request.get('Sec-Fetch-Dest') === 'document';
  return !request.get('Origin');
}

/** The page to return to after a login. Undefined if the path is not a page. */
function pageAt(path: unknown): string | undefined {
  if (typeof path === 'string' && path.startsWith(ACCOUNTS_PAGE)) return ACCOUNTS_PAGE;
  return path === '/' ? path : undefined;
}

function refuse(request: Request, response: Response, why?: string): void {
  response.status(401).set('WWW-Authenticate', 'Bearer');
  const page = pageAt(request.path);
  if (page) sendPage(response, loginPage(page, why));
  else response.json({ ok: false, text: 'Send the header "Authorization: Bearer <api_token>".' });
}

/** Whether it was the API token that `requireAccess` accepted, and not a cookie. */
export function cameWithToken(response: Response): boolean {
  return response.locals.hasToken === true;
}

/**
 * Lets through only requests that carry the API token, or the cookie that a browser got for it. The cookie is its own
 * expiry, signed with the token: it survives a restart, and a new token ends every one. `redeem` uses up the code of a
 * one-time link, which gets the cookie too. The cookie alone only reads: a change needs its page key as well.
 */
export function requireAccess(token: string, redeem?: (code: string) => boolean): Router {
  const sign = (text: string): string => createHmac('sha256', token).update(text).digest('base64url');
  // Cookies ignore the port, and one host may serve several projects.
  const cookieName = `gangline-${sign('name').slice(0, 6)}`;
  const cookieUntil = (expiry: number): string => `${expiry}.${sign(`cookie:${expiry}`)}`;
  const pageKeyOf = (cookie: string): string => sign(`page:${cookie}`);
  const readForm = express.urlencoded({ limit: '32kb' });

  function validCookies(request: Request): string[] {
    return (request.headers.cookie ?? '').split(';').flatMap((pair) => {
      const [name, value = ''] = pair.trim().split('=');
      const expiry = Number.parseInt(value, 10);
      return name === cookieName && expiry > Date.now() && isSameSecret(value, cookieUntil(expiry)) ? value : [];
    });
  }
  const hasCookie = (request: Request): boolean => validCookies(request).length > 0;

  function hasPageKey(request: Request): boolean {
    const given: unknown = request.get(PAGE_KEY_HEADER) ?? request.body?.[PAGE_KEY];
    return validCookies(request).some((cookie) => isSameSecret(given, pageKeyOf(cookie)));
  }

  function cookieOptions(request: Request): CookieOptions {
    return { httpOnly: true, sameSite: 'strict', secure: request.get('Origin')?.startsWith('https:') };
  }

  return express
    .Router()
    .get('/login', (_request, response) => sendPage(response.status(401), loginPage('/')))
    .post('/login', express.urlencoded({ limit: '16kb' }), (request, response) => {
      const { code, token: given = '', next } = request.body ?? {};
      const page = pageAt(next) ?? '/';
      if (code && !redeem?.(String(code))) {
        if (hasCookie(request)) return response.redirect(303, page);
        return sendPage(response.status(401), loginPage(page, 'That link was used already, or has expired.'));
      }
      if (!code && !isSameSecret(String(given).trim(), token)) {
        return sendPage(response.status(401), loginPage(page, 'That is not the API token.'));
      }
      const value = cookieUntil(Date.now() + COOKIE_LIFETIME_MS);
      response.cookie(cookieName, value, { ...cookieOptions(request), maxAge: COOKIE_LIFETIME_MS });
      sendPage(response, loggedInPage(page, pageKeyOf(value)));
    })
    .use((request, response, next) => {
      response.locals.hasToken = isSameSecret(
        /^Bearer +(\S.*)$/i.exec(request.headers.authorization ?? '')?.[1],
        token,
      );
      if (cameWithToken(response)) return next();
      if (!hasCookie(request)) return refuse(request, response);
      if (isHarmlessRead(request) || isFromOwnPage(request)) return next();
      response.status(403).json({ ok: false, text: "A cookie counts only on Gangline's own pages." });
    })
    .all(TOKEN_ONLY_PATHS, (request, response, next) => (cameWithToken(response) ? next() : refuse(request, response)))
    .post('/logout', (request, response) => {
      // It needs no page key, since it changes nothing but the browser that asks.
      response.clearCookie(cookieName, cookieOptions(request)).redirect(303, '/');
    })
    .use((request, response, next) => {
      if (cameWithToken(response) || isRead(request) || hasPageKey(request)) return next();
      readForm(request, response, (error?: unknown) => {
        if (error || hasPageKey(request)) return next(error);
        refuse(request, response, 'Nothing was changed. Log in again first.');
      });
    });
}
