import { sql } from 'kysely';
import type { Dialect, Sql } from '../../dialects/dialect.js';
import { QueryError } from '../../errors/errors.js';
import type { Field } from '../../fields/field.js';
import type { Table } from '../../tables/table.js';
import type { Store } from '../persistence.js';
import type { Plans } from './plans.js';
import {
  addForeignKeySql,
  columnType,
  createIndexSql,
  createTableSql,
  prerequisitesSql,
} from './table-sql.js';

/** Creates the tables that are missing. Foreign keys come last, so that tables may point at each other. */
export async function createMissingTables(
  store: Store,
  plans: Plans,
  tables: readonly Table[],
  schema: string | undefined,
): Promise<void> {
  const { dialect } = plans;
  const run = async (text: Sql): Promise<unknown[]> => {
    const { sql, parameters } = plans.compile(text);
    return (await store.raw(sql, parameters, 'migration')).rows;
  };
  const exists = async (table: Table): Promise<boolean> =>
    (await run(dialect.schema.findTable(table.name))).length > 0;

  const missing = new Map<string, Table>();
  // A read-only model may describe only part of a table that another model owns.
  for (const table of tables.toSorted(
    (a, b) => Number(a.definition.readOnly ?? 0) - Number(b.definition.readOnly ?? 0),
  )) {
    if (!missing.has(table.name) && !(await exists(table))) missing.set(table.name, table);
  }
  for (const table of missing.values()) {
    for (const { parent } of table.foreignKeys) {
      if (missing.has(parent.name) || (await exists(parent))) continue;
      throw new QueryError(
        `${table.model} points at ${parent.model}, whose table does not exist. Give createTables() that model too.`,
        { model: table.model },
      );
    }
  }

  if (schema && missing.size > 0 && dialect.schema.createSchema)
    await run(dialect.schema.createSchema(schema));
  const created: Table[] = [];
  let model: string | undefined;
  try {
    for (const table of missing.values()) {
      model = table.model;
      for (const statement of table.fields.flatMap((field) => prerequisitesSql(dialect, field)))
        await run(statement);
      await run(createTableSql(dialect, table, await keyTypes(dialect, table, run)));
      created.push(table);
      for (const index of table.indexes) await run(createIndexSql(dialect, table.name, index));
    }
    for (const table of dialect.schema.inlineForeignKeys ? [] : created) {
      model = table.model;
      for (const key of table.foreignKeys) await run(addForeignKeySql(table, key));
    }
  } catch (error) {
    // A table left without its keys would pass for finished on the next run. These are new, and so empty.
    if (!dialect.schema.transactional) await dropAgain(created, run);
    if (!(error instanceof QueryError)) throw error;
    throw new QueryError(
      `${dialect.name} cannot create the table of ${model}, so none was created. ${error.message} Change its names, lengths or indexes to suit.`,
      { model, cause: error.cause },
    );
  }
}

/** The types of the key columns that must take the collation of a table that is there already. */
async function keyTypes(
  dialect: Dialect,
  table: Table,
  run: (text: Sql) => Promise<unknown[]>,
): Promise<Map<Field, string>> {
  const { keyCollation } = dialect.schema;
  const types = new Map<Field, string>();
  if (!keyCollation) return types;
  for (const field of table.fields.filter(({ type }) => type.family === 'text')) {
    for (const [parent, { column }] of ancestorsOf(table, field)) {
      const [found] = (await run(keyCollation.find(parent.name, column))) as { name: string | null }[];
      if (found?.name) types.set(field, keyCollation.apply(columnType(dialect, field), found.name));
      if (found) break;
    }
  }
  return types;
}

/** The column that this one points at, the one that that points at, and so on. */
function ancestorsOf(table: Table, field: Field, seen = new Set<Field>()): [Table, Field][] {
  const key = table.foreignKeys.find(({ fields }) => fields.includes(field));
  const target = key?.references[key.fields.indexOf(field)];
  if (!key || !target || seen.has(target)) return [];
  return [[key.parent, target], ...ancestorsOf(key.parent, target, seen.add(target))];
}

async function dropAgain(tables: readonly Table[], run: (text: Sql) => Promise<unknown>): Promise<void> {
  const attempt = (text: Sql): Promise<unknown> => run(text).catch(() => undefined);
  for (const table of tables) {
    for (const key of table.foreignKeys)
      await attempt(sql`alter table ${sql.id(table.name)} drop foreign key ${sql.id(key.name)}`);
  }
  for (const table of tables) await attempt(sql`drop table ${sql.id(table.name)}`);
}
