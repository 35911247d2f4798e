import { ConnectionError } from '../errors/errors.js';
import { quote, suggest } from '../errors/wording.js';
import type { Dialect, DialectName } from './dialect.js';
import { mysql } from './mysql.js';
import { mysql8 } from './mysql-servers.js';
import { postgres } from './postgres.js';
import { sqlite } from './sqlite.js';

export const dialects: Readonly<Record<DialectName, Dialect>> = { sqlite, postgres, mysql };

const ALIASES = new Map([['postgresql', postgres], ['mariadb', mysql], ...Object.entries(dialects)]);

export function findDialect(name: string): Dialect | undefined {
  return ALIASES.get(name);
}

export function dialectNamed(name: string): Dialect {
  const dialect = findDialect(name);
  if (dialect) return dialect;
  throw new ConnectionError(
    `There is no dialect ${quote(String(name))}. ${suggest(String(name), Object.keys(dialects))}`,
  );
}

/** What volatile imitates under this name. */
export function imitated(name: string): Dialect {
  return name === 'mysql8' ? mysql8 : dialectNamed(name);
}
