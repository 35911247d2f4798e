import { sql } from 'kysely';
import type { Sql } from '../../dialects/dialect.js';
import { QueryError } from '../../errors/errors.js';
import { isGenerated } from '../../fields/sql-type.js';
import { columnDefault, columnType } from '../../persistence/sql/table-sql.js';
import { constraintName } from '../../tables/constraint-name.js';
import { alterTable, columnDefinition, renameColumnClause } from '../ddl.js';
import type { CatalogColumn } from '../engine.js';
import type { Link } from '../link.js';
import { fieldOf, type StepOf } from '../shape.js';
import { isMariadb, mysqlCatalog } from './catalog.js';
import { tableChecks } from './checks.js';
import { withColumnRenamed } from './expressions.js';
import { modify } from './modify.js';

/** Functions that would give a replica's rows other values, and that MySQL therefore refuses in ADD COLUMN. */
const UNREPEATABLE =
  /\b(?:uuid|uuid_short|rand|random_bytes|sysdate|version|(?:\w+_)?user)\s*\(|\bcurrent_user\b/i;

export async function addColumn(link: Link, step: StepOf<'addColumn'>): Promise<void> {
  const { table, column, as } = step;
  const required =
    !as.nullable &&
    columnDefault(link.dialect, fieldOf(table, column, as)) === undefined &&
    !isGenerated(as.sqlType);
  // MySQL would fill the rows with '' or 0 and say nothing.
  if (required && !link.dry && (await link.value(sql`select 1 from ${sql.id(table)} limit 1`))) {
    throw new QueryError(
      `${table} has rows, and the required column ${column} has no default for them. Give it one, or add it as nullable and fill it first.`,
    );
  }
  if (UNREPEATABLE.test(as.defaultSql ?? '') && !(await isMariadb(link))) return addAndFill(link, step);
  await link.run(alterTable(table, sql`add column ${columnDefinition(link, table, column, as)}`));
}

/** The column gets its name last, so that a migrator that is killed on the way starts the step again. */
async function addAndFill(link: Link, { table, column, as }: StepOf<'addColumn'>): Promise<void> {
  const field = fieldOf(table, column, as);
  const draftName = constraintName('storm', [field], 'draft');
  const [draft, value] = [sql.id(draftName), sql.raw(`(${as.defaultSql})`)];
  const columns = (await mysqlCatalog(link, table))[0]?.columns ?? [];
  const dropDraft = (): Promise<void> => link.run(alterTable(table, sql`drop column ${draft}`));
  if (columns.some(({ name }) => name === draftName)) await dropDraft();
  await link.run(
    alterTable(table, sql`add column ${draft} ${sql.raw(columnType(link.dialect, field))} null`),
  );
  try {
    await link.run(alterTable(table, sql`alter column ${draft} set default ${value}`));
    const untouched = columns
      .filter(({ onUpdate }) => onUpdate)
      .map(({ name }) => sql`, ${sql.id(name)} = ${sql.id(name)}`);
    await link.run(
      sql`update ${sql.id(table)} set ${draft} = ${value}${sql.join(untouched, sql``)} where ${draft} is null`,
    );
    await link.run(
      alterTable(table, sql`change column ${draft} ${columnDefinition(link, table, column, as)}`),
    );
  } catch (error) {
    await dropDraft().catch(() => {});
    throw error;
  }
}

/** MariaDB rewrites the checks, generated columns and defaults that name the column. MySQL must be given them anew. */
export async function renameColumn(link: Link, step: StepOf<'renameColumn'>): Promise<void> {
  const { table, column, to } = step;
  const changes: Sql[] = [renameColumnClause(step)];
  if (!(await isMariadb(link))) {
    for (const { name, clause, enforced } of await tableChecks(link, table)) {
      const renamed = withColumnRenamed(clause, column, to);
      if (renamed === undefined) continue;
      const check = sql.raw(`check (${renamed})${enforced ? '' : ' not enforced'}`);
      changes.push(sql`drop check ${sql.id(name)}`, sql`add constraint ${sql.id(name)} ${check}`);
    }
    for (const other of (await mysqlCatalog(link, table))[0]?.columns ?? []) {
      const generated = withColumnRenamed(other.generated, column, to);
      const fallback = withColumnRenamed(other.default, column, to);
      if (generated ?? fallback)
        changes.push(modify(other, generated ? { generated } : { default: fallback }));
    }
  }
  await link.run(alterTable(table, sql.join(changes)));
}

/** The catalogue shows an emoji in an enum as a question mark, and a type that was copied from there would drop that value. */
export async function checkValuesKnown(
  link: Link,
  table: string,
  { name, values = [] }: CatalogColumn,
  newType: string,
): Promise<void> {
  if (!newType.includes('?') || !values.some((value) => value.includes('?'))) return;
  await link.rows(
    sql`create temporary table storm_enum select ${sql.id(name)} as label from ${sql.id(table)} limit 0`,
  );
  let labels: { label: string }[];
  try {
    await link.rows(
      sql`insert into storm_enum values ${sql.join(values.map((_, n) => sql`(${sql.lit(n + 1)})`))}`,
    );
    labels = await link.rows(sql`select label from storm_enum`);
  } finally {
    await link.rows(sql`drop temporary table storm_enum`);
  }
  const lost = labels
    .map(({ label }) => label)
    .filter((label) => !values.includes(label) && !newType.includes(label));
  if (lost.length > 0)
    throw new QueryError(
      `${table}.${name} has the value ${lost.join(', ')}, which its sqlType spells with a question mark. Write it in full, in the schema and in this step.`,
    );
}
