import { parseBody } from 'hono/utils/body';
import { HttpError } from './http-error.js';

/** It stops reading at the limit, whatever Content-Length says. */
export async function readBytes(request: Request, limit: number): Promise<Uint8Array> {
  const tooLarge = (): Error => new HttpError(413, `The body is over the limit of ${limit} bytes.`);
  if (Number(request.headers.get('content-length')) > limit) throw tooLarge();
  const chunks: Uint8Array[] = [];
  let size = 0;
  try {
    for await (const chunk of (request.body?.values({ preventCancel: true }) ??
      []) as AsyncIterable<Uint8Array>) {
      if ((size += chunk.length) > limit) break;
      chunks.push(chunk);
    }
  } catch (cause) {
    throw new HttpError(400, 'The body ended early.', { cause });
  }
  if (size > limit) throw tooLarge();
  return Buffer.concat(chunks);
}

/** A copy of the data by assignment would take such a key for its prototype. */
export function checkKey(key: string): string {
  if (key === '__proto__') throw new HttpError(400, 'A key cannot be __proto__.');
  return key;
}

/** JSON, a form's fields, or, for any other type, nothing. */
export async function parse(bytes: Uint8Array, contentType: string): Promise<unknown> {
  const isJson = /^application\/(?:[\w.-]+\+)?json\s*(?:;|$)/i.test(contentType);
  if (
    (isJson && bytes.length === 0) ||
    !(isJson || /^(?:application\/x-www-form-urlencoded|multipart\/form-data)/i.test(contentType))
  )
    return undefined;
  try {
    if (isJson)
      return JSON.parse(
        new TextDecoder('utf-8', { fatal: true }).decode(bytes),
        (key, value: unknown) => (checkKey(key), value),
      );
    const headers = { 'content-type': contentType.replace(/^[^;]+/, (type) => type.toLowerCase()) };
    const fields = await parseBody(
      new Request('http://localhost', { method: 'POST', headers, body: bytes }),
      { all: true },
    );
    Object.keys(fields).forEach(checkKey);
    return fields;
  } catch (cause) {
    throw cause instanceof HttpError
      ? cause
      : new HttpError(400, `The body is not well-formed ${isJson ? 'JSON' : 'form data'}.`, { cause });
  }
}
