import type { Dialect } from './dialect.js';
import { asMysqlKeepsIt } from './mysql-json.js';
import { cannotStoreOnEither, mysql } from './mysql.js';

// Where the servers of the `mysql` dialect differ. By itself, it behaves as MariaDB does, in SQL that they all take.

const withoutReturning: Dialect = { ...mysql, statements: { ...mysql.statements, upsertReturns: 'never' } };

/** MySQL itself, from version 8. */
export const mysql8: Dialect = {
  ...withoutReturning,
  behaviour: {
    ...mysql.behaviour,
    cannotStore: cannotStoreOnEither,
    normalize: ({ definition: { type, sqlType = 'json' } }, value) =>
      type === 'json' && /^json\b/i.test(sqlType) ? asMysqlKeepsIt(value as string) : value,
  },
};

/** The step between ids changes whenever a node joins or leaves, so each insert is asked for its own. */
const galera: Dialect = { ...mysql, statements: { ...mysql.statements, idStep: undefined } };

export function dialectOfServer(version: string, clustered: boolean): Dialect {
  if (!version.includes('MariaDB')) return mysql8;
  const [major = 0, minor = 0] = version.split('.').map(Number);
  const hasReturning = major > 10 || minor >= 5;
  return !hasReturning ? withoutReturning : clustered ? galera : mysql;
}
