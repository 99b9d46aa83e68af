import { createHash, timingSafeEqual } from 'node:crypto';
import type { RequestHandler } from 'express';

/** Hashes are compared because they have one length, so the time taken tells nothing of the token's. */
function hash(text: string): Buffer {
  return createHash('sha256').update(text).digest();
}

export function requireBearer(token: string): RequestHandler {
  const expected = hash(token);
  return (request, response, next) => {
    const given = /^Bearer +(\S.*)$/i.exec(request.headers.authorization ?? '')?.[1];
    if (given && timingSafeEqual(hash(given), expected)) return next();
    response
      .status(401)
      .set('WWW-Authenticate', 'Bearer')
      .json({ ok: false, text: 'Send the header "Authorization: Bearer <api_token>".' });
  };
}
