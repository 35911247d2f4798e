import type { Dialect } from '../dialects/dialect.js';
import { dialectNamed, dialects, findDialect } from '../dialects/index.js';
import { ConnectionError } from '../errors/errors.js';
import { kindOf } from '../errors/wording.js';

export type Address = { readonly dialect: Dialect } & (
  | { readonly kind: 'volatile' }
  | { readonly kind: 'file'; readonly path: string }
  /** `label` has no password, and is all that messages may show. */
  | { readonly kind: 'server'; readonly url: string; readonly label: string }
);

const EXAMPLES =
  'sqlite:app.db, sqlite::memory:, postgres://user@host/name, mysql://user@host/name or volatile:';

/** No message here repeats the URL, which may hold a password. */
export function parseUrl(url: unknown): Address {
  if (typeof url !== 'string' || url === '') {
    throw new ConnectionError(
      `The database URL is ${url === '' ? 'empty' : kindOf(url)}. Give one such as ${EXAMPLES}`,
    );
  }
  const [, scheme = '', rest = ''] = /^([a-z]+):(.*)$/is.exec(url) ?? [];
  if (scheme === 'volatile')
    return {
      kind: 'volatile',
      dialect: /^\w+$/.test(rest) ? dialectNamed(rest) : rest === '' ? dialects.sqlite : unknownScheme(),
    };
  const dialect = findDialect(scheme.toLowerCase()) ?? unknownScheme();
  if (dialect !== dialects.sqlite)
    return {
      kind: 'server',
      dialect,
      url: dialect === dialects.mysql ? withHost(url) : url,
      label: labelOf(url, dialect),
    };
  const path = rest.replace(/^\/\//, '');
  // SQLite takes an empty name for a temporary file, and would lose every row on close.
  if (path.trim() === '')
    throw new ConnectionError('The SQLite URL names no file. Use sqlite:app.db, or sqlite::memory:');
  if (/^:memory$|\?\w+=/.test(path))
    throw new ConnectionError(
      'A SQLite URL is a path, with no options, or sqlite::memory: with both its colons.',
    );
  return { kind: 'file', dialect, path };
}

function unknownScheme(): never {
  throw new ConnectionError(`The database URL is of no kind that Storm knows. Give one such as ${EXAMPLES}`);
}

/** A socket's URL may have a user and no host, which the URL standard does not allow. */
function withHost(url: string): string {
  return url.replace(/^([^/]*\/\/[^/]*@)\//, '$1localhost/');
}

function labelOf(url: string, { name }: Dialect): string {
  const parsed = /^\w+:\/\//.test(url) && URL.canParse(withHost(url)) ? new URL(withHost(url)) : undefined;
  // A / or # in a password ends the host early, and the rest of the password would pass for the database's name.
  if (
    !parsed ||
    `${parsed.pathname}${parsed.hash}`.includes('@') ||
    (parsed.pathname === '' && parsed.search.includes('@'))
  ) {
    throw new ConnectionError(
      `The database URL is not of the form ${name}://user:password@host:port/name. Percent-encode any / ? # or @ in the password.`,
    );
  }
  return `${name}://${parsed.username ? `${parsed.username}@` : ''}${parsed.host}${parsed.pathname}`;
}

/** The same server's URL for another of its databases. */
export function withDatabase(url: string, name: string): string {
  return url.replace(/^(\w+:\/\/[^/?#]*)[^?#]*/, `$1/${name}`);
}
