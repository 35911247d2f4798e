import { findDialect, imitated } from '../dialects/index.js';
import { ConnectionError } from '../errors/errors.js';
import { kindOf } from '../errors/wording.js';
import type { Address } from './address.js';
import { parseFileUrl } from './file-url.js';
import { parseServerUrl } from './server-url.js';

const EXAMPLES =
  'sqlite:app.db, sqlite::memory:, postgres://user@host/name, mysql://user@host/name or volatile:';

/** No message repeats the URL, which may hold a password. */
export function parseUrl(url: unknown): Address {
  if (typeof url !== 'string' || url === '') {
    throw new ConnectionError(
      `The database URL is ${url === '' ? 'empty' : kindOf(url)}. Give one such as ${EXAMPLES}`,
    );
  }
  const [, spelt = '', rest = ''] = /^(?:jdbc:)?([a-z]+):(.*)$/is.exec(url.trimStart()) ?? [];
  const scheme = spelt.toLowerCase();
  if (scheme === 'volatile')
    return /^\w*$/.test(rest) ? { kind: 'volatile', dialect: imitated(rest || 'sqlite') } : unknownScheme();
  if (scheme === 'sqlite' || scheme === 'file') return parseFileUrl(scheme, rest);
  // A URL that was read from a file often ends in a line break.
  return parseServerUrl(url.trim(), findDialect(scheme) ?? unknownScheme());
}

function unknownScheme(): never {
  throw new ConnectionError(`The database URL is of no kind that Storm knows. Give one such as ${EXAMPLES}`);
}
