import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import express, { type Router } from 'express';
import { Unavailable } from '../../chat/transport.ts';
import { pageHeaders } from '../http/pages/page.ts';

/** The built web board, relative to a chunk of the bundle and to this source file. */
const BUILD_FOLDERS = ['../web/', '../../../dist/web/'];

const HEADERS = pageHeaders(["script-src 'self'", "style-src 'self'", "img-src 'self'", "connect-src 'self'"]);

/** The board's page, script and style. */
export function assetRoutes(): Router {
  const root = BUILD_FOLDERS.map((folder) => fileURLToPath(new URL(folder, import.meta.url))).find((folder) =>
    existsSync(`${folder}board.js`),
  );
  if (!root) {
    return express.Router().get('/', () => {
      throw new Unavailable('The web board is not built. Run "npm run build", then restart.');
    });
  }
  const files = express.static(root, {
    index: false,
    setHeaders: (response) => response.setHeaders(new Map(Object.entries({ ...HEADERS, 'Cache-Control': 'no-cache' }))),
  });
  return express
    .Router()
    .get('/', (_request, response) => response.set(HEADERS).sendFile('index.html', { root }))
    .use('/board/assets', files);
}
