import { sql } from 'kysely';
import { DEFAULT_COLLATION, withCollation } from '../../dialects/mysql.js';
import { columnType } from '../../persistence/sql/table-sql.js';
import { alterTable, columnDefinition } from '../ddl.js';
import type { CatalogColumn, PlannedColumns } from '../engine.js';
import type { Link } from '../link.js';
import { fieldOf, type StepOf } from '../shape.js';
import { mysqlCatalog } from './catalog.js';
import { ownCheck } from './checks.js';
import { modify } from './modify.js';

type Key = StepOf<'addForeignKey'>;
type Place = readonly [table: string, column: string];

/** The column that a key's column takes its collation from in the end, through keys that are still to be added. */
function originOf(keys: readonly Key[], [table, column]: Place): Place {
  const key = keys.find((each) => each.table === table && each.columns.includes(column));
  const referred = key?.references[key.columns.indexOf(column)];
  return key && referred
    ? originOf(
        keys.filter((each) => each !== key),
        [key.parent, referred],
      )
    : [table, column];
}

/** A text key must have its parent's collation, and a column cannot change once it is in a key. So all are matched first. */
export async function matchKeyCollations(
  link: Link,
  keys: readonly Key[],
  planned: PlannedColumns,
): Promise<void> {
  const catalog = await mysqlCatalog(link);
  const find = ([table, column]: Place): CatalogColumn | undefined =>
    catalog
      .find(({ name }) => name === table)
      ?.columns.find(({ name }) => name.toLowerCase() === column.toLowerCase());
  for (const { table, columns } of keys) {
    for (const column of columns) {
      const collation = find(originOf(keys, [table, column]))?.collation;
      const [present, rehearsed] = [find([table, column]), planned(table, column)];
      if (!collation) continue;
      if (present?.collation && present.collation !== collation) {
        await link.run(
          alterTable(table, sql`${modify(present, { collation })}${await ownCheck(link, table, present)}`),
        );
      } else if (!present && rehearsed && collation !== DEFAULT_COLLATION) {
        const type = withCollation(columnType(link.dialect, fieldOf(table, column, rehearsed)), collation);
        await link.run(
          alterTable(table, sql`modify ${columnDefinition(link, table, column, rehearsed, type)}`),
        );
      }
    }
  }
}
