import { sql } from 'kysely';
import { QueryError } from '../../errors/errors.js';
import type { Link } from '../link.js';
import { waitForLock } from '../waiting.js';
import { ClusterLock } from './cluster-lock.js';

/** A lock's name is the server's, not one database's, and has at most 64 characters. */
const LOCK_NAME = sql`concat('storm_', md5(database()))`;

export async function withMigrationLock<T>(link: Link, work: () => Promise<T>): Promise<T> {
  if ((await link.value(sql`select database()`)) === null)
    throw new QueryError('The URL names no database. Add its name, as in mysql://user@host/name.');
  const [galera] = await link.rows<{ Value: string }>(sql`show variables like 'wsrep_on'`);
  if (galera?.Value === 'ON') return new ClusterLock(link).around(work);

  await waitForLock(async () => (await link.value(sql`select get_lock(${LOCK_NAME}, 0)`)) === 1);
  try {
    return await work();
  } finally {
    await link.rows(sql`select release_lock(${LOCK_NAME})`).catch(() => {});
  }
}
