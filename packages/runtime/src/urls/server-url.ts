import type { Dialect } from '../dialects/dialect.js';
import { ConnectionError } from '../errors/errors.js';
import type { ServerAddress } from './address.js';
import { decoded, hostsIn } from './hosts.js';
import { folded } from './key-value.js';
import { MYSQL_KEYS } from './mysql-keys.js';
import { POSTGRES_KEYS, readPostgresEnvironment } from './postgres-keys.js';
import { readKeys } from './read-keys.js';
import { settleCertificate } from './tls-keys.js';

/** The standard's parser takes neither a list of hosts nor a user with no host. */
const PARTS =
  /^(?<start>[\w:]+\/\/(?:(?<user>[^/?#:]*)(?::(?<password>[^/?#]*))?@)?(?<hosts>[^/?#@]*))(?<path>\/[^?#]*)?(?:\?(?<query>[^#]*))?(?<hash>#.*)?$/s;

export function parseServerUrl(url: string, dialect: Dialect): ServerAddress {
  const {
    user = '',
    password = '',
    hosts: list,
    path = '',
    query = '',
    hash = '',
  } = PARTS.exec(url)?.groups ?? {};
  // A / ? or # in a password ends the host early, and the rest of the password would pass for a name or a key.
  const cutShort =
    `${path}${hash}`.includes('@') || (path === '' ? query.includes('@') : /(?:^|&)[^=&]*@/.test(query));
  const hosts = list === undefined || cutShort ? undefined : hostsIn(list);
  if (!hosts) {
    throw new ConnectionError(
      `The database URL is not of the form ${dialect.name}://user:password@host:port/name. Percent-encode any / ? # or @ in the password.`,
    );
  }
  // Messages show the database's name and the user's, the server's messages too.
  if (/[;&](?:password|pwd)=/i.test(`${user} ${list} ${path}`) || /;(?:password|pwd)=/i.test(query))
    throw new ConnectionError(
      'The keys of the database URL must follow a ?, with & between them, as in /name?user=ada&password=…',
    );
  const address: ServerAddress = {
    kind: 'server',
    dialect,
    url,
    label: `${dialect.name}://${user && `${user}@`}${list}${path}`,
    hosts,
    user: decoded(user) || undefined,
    password: decoded(password) || undefined,
    database: decoded(path.slice(1)) || undefined,
    tls: { material: {} },
    options: {},
    driverOptions: {},
  };
  readKeys(query, dialect.name === 'postgres' ? POSTGRES_KEYS : MYSQL_KEYS, address);
  settleCertificate(address);
  if (dialect.name === 'postgres') readPostgresEnvironment(address);
  return address;
}

/** The same server's URL for another of its databases. */
export function withDatabase(url: string, name: string): string {
  const { start, query = '' } = PARTS.exec(url)?.groups ?? {};
  const kept = query
    .split('&')
    .filter((part) => part && folded(decoded(part.replace(/=.*/s, ''))) !== 'dbname');
  return `${start}/${name}${kept.length > 0 ? `?${kept.join('&')}` : ''}`;
}
