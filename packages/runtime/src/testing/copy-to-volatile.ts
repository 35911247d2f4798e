import { currentContext } from '../context/context.js';
import { open } from '../database/connect.js';
import { sourceOf } from '../context/database-handle.js';
import { typesIn, type Database, type Models } from '../database/database.js';
import { mysql8 } from '../dialects/mysql-servers.js';
import type { VolatilePersistence } from '../persistence/volatile/volatile-persistence.js';
import { TRUE } from '../query/conditions.js';
import { queryOf } from '../query/query.js';

/**
 * Reads every row of these models into a new volatile database, which imitates the engine that they came from.
 * The rows are taken as they are, views and computed fields included, and no rule or constraint is checked.
 */
export async function copyToVolatile<Tables>(
  database: Database<Tables>,
  models: Models,
): Promise<Database<Tables>> {
  const source = sourceOf(database, 'copyToVolatile');
  const copy = await open<Tables>(
    `volatile:${source.persistence.dialect === mysql8 ? 'mysql8' : database.dialect}`,
  );
  const { memory } = sourceOf(copy, 'copyToVolatile').persistence as VolatilePersistence;
  for (const { table } of typesIn(models, 'copyToVolatile')) {
    const stored = memory.table(table);
    for (const row of stored.rows.size > 0
      ? []
      : await source.read(currentContext(), (store) => store.select(queryOf(table, TRUE)))) {
      stored.add(row);
      if (table.auto) memory.raiseCounter(stored, BigInt(row[table.auto.index] as number | bigint));
    }
  }
  memory.commit();
  return copy;
}
