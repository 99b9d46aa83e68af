import { createHash } from 'node:crypto';
import type { Response } from 'express';
import { type Html, html } from './html.ts';
import { STYLE } from './style.ts';

export const ACCOUNTS_PAGE = '/oauth/authorize';

/** A page may load and do nothing but what `allowed` adds to its content security policy. */
export function pageHeaders(allowed: string[]): Record<string, string> {
  const policy = ["default-src 'none'", ...allowed, "form-action 'self'", "frame-ancestors 'none'", "base-uri 'none'"];
  return {
    'Content-Security-Policy': policy.join('; '),
    'Cache-Control': 'no-store',
    // With no-referrer, a browser would send its own forms with the origin "null".
    'Referrer-Policy': 'same-origin',
    'X-Content-Type-Options': 'nosniff',
  };
}

function hashOf(source: string): string {
  return `'sha256-${createHash('sha256').update(source).digest('base64')}'`;
}

export interface PageNotice {
  tone: 'good' | 'bad';
  text: string;
}

export interface Page {
  title: string;
  notice?: PageNotice;
  /** Beside the product's name. */
  corner?: Html;
  body: Html;
  /** A constant: it is sent as it is. */
  script?: string;
}

export function sendPage(response: Response, { title, notice, corner, body, script }: Page): void {
  const page = html`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${title} · Gangline</title>
<style>${{ markup: STYLE }}</style>
</head>
<body>
<header><a href="/">Gangline</a>${corner}</header>
<main>
<h1>${title}</h1>
${notice && html`<p class="notice ${notice.tone}" role="alert">${notice.text}</p>`}
${body}
</main>
${script && html`<script>${{ markup: script }}</script>`}
</body>
</html>
`;
  const allowed = [`style-src ${hashOf(STYLE)}`, ...(script ? [`script-src ${hashOf(script)}`] : [])];
  response.set(pageHeaders(allowed)).type('html').send(page.markup);
}
