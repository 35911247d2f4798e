import { randomUUID, timingSafeEqual } from 'node:crypto';
import { HttpError, type WebRequest, type WebResponse } from 'storm-web';

/** A form must send back the token in the visitor's cookie, which no other site can read. Views get it from the stage. */
export function checkCsrf(request: WebRequest, response: WebResponse): void {
  const known = request.cookies['csrf'];
  if (!request.is('GET', 'HEAD', 'OPTIONS')) {
    const [sent, expected] = [request.getStage('csrf'), known].map((text) =>
      Buffer.from(typeof text === 'string' ? text : ''),
    ) as [Buffer, Buffer];
    const foreign = request.getHeader('sec-fetch-site') === 'cross-site';
    if (foreign || !known || sent.length !== expected.length || !timingSafeEqual(sent, expected))
      throw new HttpError(403, 'This form has expired. Go back, reload the page, and send it again.');
  }
  const token = known || randomUUID();
  if (!known) response.setCookie('csrf', token);
  request.setStage('csrf', token);
}
