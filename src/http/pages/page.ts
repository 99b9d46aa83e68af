import { createHash } from 'node:crypto';
import type { Response } from 'express';
import { type Html, html } from './html.ts';
import { STYLE } from './style.ts';

export const ACCOUNTS_PAGE = '/oauth/authorize';

const HEADERS = {
  'Content-Security-Policy': [
    "default-src 'none'",
    `style-src 'sha256-${createHash('sha256').update(STYLE).digest('base64')}'`,
    "form-action 'self'",
    "frame-ancestors 'none'",
    "base-uri 'none'",
  ].join('; '),
  'Cache-Control': 'no-store',
  // With no-referrer, a browser would send its own forms with the origin "null".
  'Referrer-Policy': 'same-origin',
  'X-Content-Type-Options': 'nosniff',
};

export interface Notice {
  tone: 'good' | 'bad';
  text: string;
}

export interface Page {
  title: string;
  notice?: Notice;
  /** Beside the product's name. */
  corner?: Html;
  body: Html;
}

export function sendPage(response: Response, { title, notice, corner, body }: Page): void {
  const page = html`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${title} · Gangline</title>
<style>${{ markup: STYLE }}</style>
</head>
<body>
<header>Gangline${corner}</header>
<main>
<h1>${title}</h1>
${notice && html`<p class="notice ${notice.tone}" role="alert">${notice.text}</p>`}
${body}
</main>
</body>
</html>
`;
  response.set(HEADERS).type('html').send(page.markup);
}
