import { sql } from 'kysely';
import { ForeignKeyViolationError, QueryError } from '../../errors/errors.js';
import { bareType, sizesOf } from '../../fields/sql-type.js';
import { committing, standardLiteral } from '../ddl.js';
import type { Engine } from '../engine.js';
import type { Link } from '../link.js';
import { falseOnConflict, waitForLock } from '../waiting.js';
import { sqliteCatalog } from './catalog.js';
import { affinityOf, sqliteReading } from './reading.js';
import { sqliteSteps } from './steps.js';

/** SQLite's own wait would block the event loop, and with it another migrator in this process. */
async function begin(link: Link): Promise<void> {
  const timeout = await link.value<number>(sql`pragma busy_timeout`);
  await link.rows(sql`pragma busy_timeout = 0`);
  try {
    await waitForLock(() => link.control('begin immediate').then(() => true, falseOnConflict), 50);
  } finally {
    await link.rows(sql`pragma busy_timeout = ${sql.lit(timeout)}`);
  }
}

/** How many rows of each table point at nothing. A table whose key names no unique parent cannot be checked. */
async function orphans(link: Link): Promise<Map<string, number>> {
  const counts = new Map<string, number>();
  for (const { name } of await link.rows<{ name: string }>(
    sql`select name from sqlite_master where type = 'table'`,
  )) {
    const count = await link
      .value<number>(sql`select count(*) from pragma_foreign_key_check(${name})`)
      .catch((error: unknown) => {
        if (!(error instanceof QueryError)) throw error;
      });
    if (count) counts.set(name, count);
  }
  return counts;
}

const total = (counts: Map<string, number>): number => [...counts.values()].reduce((a, b) => a + b, 0);

export const sqliteEngine: Engine = {
  catalog: sqliteCatalog,
  reading: sqliteReading,
  steps: sqliteSteps,
  traits: {
    caseless: 'all',
    foldsText: false,
    garblesDefaults: false,
    looselyTyped: true,
    blamesIndexes: false,
    fillsShortInserts: false,
    rebuildsTables: true,
  },
  characters: (column) => sql`length(${column})`,

  sameType(expected, { sqlType, auto }) {
    const wanted = bareType(expected).replace(/\s+collate .*/i, '');
    const [ours, theirs] = [sizesOf(wanted), sizesOf(sqlType)];
    const affinity = affinityOf(wanted);
    // Sizes are only advice to SQLite, so a type without any agrees with a type that has some.
    const sized =
      affinity === 'integer' ||
      ours.length === 0 ||
      theirs.length === 0 ||
      (ours[0] === theirs[0] && (ours[1] ?? 0) === (theirs[1] ?? 0));
    return (affinity === affinityOf(sqlType) && sized) || (auto && affinity === 'integer');
  },

  // SQLite takes a default in double quotes for a string.
  literalOf: (text) =>
    standardLiteral(
      text.replace(
        /^"(.*)"$/s,
        (_, inner: string) => `'${inner.replaceAll("'", "''").replaceAll('""', '"')}'`,
      ),
    ),

  /** With foreign keys on, dropping a table that is being rebuilt would delete the children that cascade. */
  async atomically(link, work) {
    const enforced = await link.value<number>(sql`pragma foreign_keys`);
    await link.run(sql`pragma foreign_keys = off`);
    try {
      await begin(link);
      return await committing(link, async () => {
        const before = await orphans(link);
        const result = await work();
        const after = await orphans(link);
        if (total(after) <= total(before)) return result;
        const tables = [...after]
          .filter(([name, count]) => count > (before.get(name) ?? 0))
          .map(([name]) => name);
        throw new ForeignKeyViolationError(
          `It would leave rows of ${tables.join(', ')} pointing at nothing. On SQLite nothing cascades in a migration: delete or move the children in a data step.`,
        );
      });
    } finally {
      await link.run(sql`pragma foreign_keys = ${sql.raw(enforced ? 'on' : 'off')}`);
    }
  },
};
