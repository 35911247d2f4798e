import { createHash } from 'node:crypto';
import { sql } from 'kysely';
import { atomically, commitWork } from '../context/atomically.js';
import { currentContext } from '../context/context.js';
import type { DataSource } from '../context/data-source.js';
import type { Sql } from '../dialects/dialect.js';
import { QueryError, TransactionError } from '../errors/errors.js';
import { isPlainObject } from '../errors/options.js';
import { kindOf } from '../errors/wording.js';
import type { Stored } from '../fields/field-type.js';
import { statementsFor } from '../saving/statements.js';
import { looseId } from '../tables/keys.js';
import type { Cells } from '../tables/table.js';
import { columnsOf, describe, nameOf, run, type ColumnInfo, type RowValues } from './any-table.js';
import { dependsOnColumn, givenIn, parametersOf } from './row-values.js';
import { equals, filterSql, scalar } from './sql-text.js';
import { Upkeep } from './upkeep.js';

/** Columns with their values, SQL text, `[text, ...values]`, or a list of those, which must all hold. */
export type RowFilter<Row = RowValues> = FilterPart<Row> | readonly Exclude<FilterPart<Row>, string>[];
type FilterPart<Row> =
  | { readonly [K in keyof Row]?: Row[K] | null | readonly (Row[K] | null)[] }
  | string
  | readonly [text: string, ...values: unknown[]];

function whereOf(source: DataSource, table: string, filter: unknown, method: string): Sql {
  const isText = (part: unknown): part is [string, ...unknown[]] =>
    Array.isArray(part) && typeof part[0] === 'string';
  const tests = (Array.isArray(filter) && !isText(filter) ? (filter as unknown[]) : [filter]).flatMap(
    (part) => {
      if (isPlainObject(part))
        return Object.entries(part).map(([column, value]) =>
          equals(
            source.persistence.dialect,
            nameOf(column, 'a column'),
            value,
            `The filter on ${table}.${column}`,
          ),
        );
      const [text, ...values] = isText(part) ? part : [part];
      return text === undefined || text === null || text === ''
        ? []
        : filterSql(source.persistence.dialect, text as string, values);
    },
  );
  if (tests.length === 0)
    throw new QueryError(
      `${method}: the filter is empty, so this would touch every row of ${table}. If that is meant, use '1 = 1'.`,
    );
  return sql.join(tests, sql` and `);
}

function insertSql(
  source: DataSource,
  table: string,
  columns: readonly string[],
  rows: readonly unknown[][],
): Sql {
  const values =
    columns.length === 0
      ? sql.raw(source.persistence.dialect.statements.defaultValues)
      : sql`(${sql.join(columns.map((column) => nameOf(column, 'a column')))}) values ${sql.join(rows.map((row) => sql`(${sql.join(row)})`))}`;
  return sql`insert into ${nameOf(table, 'a table')} ${values}`;
}

/** An id that was given by hand must not be given out again. */
async function advanceCounter(
  source: DataSource,
  table: string,
  auto: ColumnInfo | undefined,
  ids: readonly unknown[],
): Promise<void> {
  const { statements } = source.persistence.dialect;
  if (!auto || !statements.advanceCounter || ids.length === 0) return;
  await run(
    source,
    statements.advanceCounter(
      table,
      auto.name,
      ids.reduce((a, b) => (Number(a) > Number(b) ? a : b)) as Stored,
    ),
  );
}

/** Answers the row's automatic id, if the table has one. */
export async function insertRow(
  source: DataSource,
  table: string,
  row: unknown,
  known?: readonly ColumnInfo[],
): Promise<number | bigint | undefined> {
  const values = givenIn(row, table);
  const columns = known ?? (await describe(source, table));
  const given = parametersOf(values, table, columns);
  (await Upkeep.of(source, table, columns)).complete(given, Date.now());
  const auto = columns.find((column) => column.auto);
  if (auto && given.get(auto.name) === null) given.delete(auto.name);
  const returning =
    auto && source.persistence.dialect.statements.idStep === undefined
      ? sql` returning ${sql.id(auto.name)} as id`
      : sql``;
  const { rows, insertId } = await run(
    source,
    sql`${insertSql(source, table, [...given.keys()], [[...given.values()]])}${returning}`,
  );
  await advanceCounter(source, table, auto, auto && given.has(auto.name) ? [given.get(auto.name)] : []);
  return auto && ((rows[0]?.['id'] as number | undefined) ?? insertId);
}

/** A column that a row leaves out gets its default, not null. */
export async function insertRows(source: DataSource, table: string, rows: unknown): Promise<number> {
  if (!Array.isArray(rows))
    throw new QueryError(`insertRows takes a list of rows, not ${kindOf(rows)}. For one, use insertRow().`);
  const values = rows.map((row) => givenIn(row, table));
  const described = await describe(source, table);
  const given = values.map((row) => parametersOf(row, table, described));
  const [upkeep, now] = [await Upkeep.of(source, table, described), Date.now()];
  for (const row of given) upkeep.complete(row, now);
  const auto = described.find((column) => column.auto);
  for (const row of given) if (auto && row.get(auto.name) === null) row.delete(auto.name);
  const columns = [...new Set(given.flatMap((row) => [...row.keys()]))];
  const cells = given.map((row) => columns.map((column) => row.get(column)) as Cells);
  await atomically(async () => {
    for (const group of statementsFor(cells)) {
      const present = (_: unknown, n: number): boolean => group[0]![n] !== undefined;
      await run(
        source,
        insertSql(
          source,
          table,
          columns.filter(present),
          group.map((row) => row.filter(present)),
        ),
      );
      await advanceCounter(
        source,
        table,
        auto,
        group.flatMap((row) => row[columns.indexOf(auto?.name ?? '')] ?? []),
      );
    }
  });
  return rows.length;
}

export async function updateRows(
  source: DataSource,
  table: string,
  values: unknown,
  filter: unknown,
  known?: readonly ColumnInfo[],
): Promise<number> {
  const [target, where] = [nameOf(table, 'a table'), whereOf(source, table, filter, 'updateRows')];
  const given = givenIn(values, table);
  if (given.size === 0) throw new QueryError('updateRows: the values set nothing.');
  const columns =
    known ?? ([...given.values()].some(dependsOnColumn) ? await columnsOf(source, table) : undefined);
  const upkeep = await Upkeep.of(source, table, columns);
  const assignments = [...upkeep.updating(parametersOf(given, table, columns ?? []))].map(
    ([column, value]) => sql`${nameOf(column, 'a column')} = ${value}`,
  );
  return (await run(source, sql`update ${target} set ${sql.join(assignments)} where ${where}`)).affected;
}

/** Some columns of the row with this key. */
export async function readRow(
  source: DataSource,
  table: string,
  columns: readonly string[],
  key: RowValues,
): Promise<RowValues> {
  const list = sql.join(columns.map((column) => sql.id(column)));
  const { rows } = await run(
    source,
    sql`select ${list} from ${sql.id(table)} where ${whereOf(source, table, key, 'save')}`,
  );
  return rows[0] ?? {};
}

export async function deleteRows(source: DataSource, table: string, filter: unknown): Promise<number> {
  return (
    await run(
      source,
      sql`delete from ${nameOf(table, 'a table')} where ${whereOf(source, table, filter, 'deleteRows')}`,
    )
  ).affected;
}

/** Callers with one key take turns under a named lock, so that it makes one row even where the column is not unique. */
export async function setRow(
  source: DataSource,
  table: string,
  column: string,
  value: unknown,
  values: unknown,
): Promise<void> {
  const row = Object.fromEntries(givenIn(values, table));
  if (scalar(value, `${table}.${column}`) === null)
    throw new QueryError(`setRow: ${column} is null, which identifies no row.`);
  const { statements } = source.persistence.dialect;
  const spelling = looseId(JSON.stringify(String(value instanceof Date ? value.getTime() : value))) as string;
  // The value may be a hidden one, and the lock's name is traced.
  const lock = statements.namedLock?.(
    createHash('sha256').update(`${table}.${column}.${spelling}`).digest('hex'),
  );
  const context = currentContext();
  // At this level MySQL locks no gaps, in which two callers with different keys would deadlock.
  await commitWork(context, { implicit: true, isolation: 'read committed' }, async () => {
    if (lock && Object.values((await run(source, lock.take)).rows[0]!)[0] === 0)
      throw new TransactionError(`setRow waited too long for another on ${table}.`, { retryable: true });
    try {
      const where = equals(source.persistence.dialect, nameOf(column, 'a column'), value, column);
      const found = await run(
        source,
        sql`select 1 from ${nameOf(table, 'a table')} where ${where}${sql.raw(statements.lock('update', undefined))}`,
      );
      if (found.rows.length === 0) await insertRow(source, table, { [column]: value, ...row });
      else if (Object.keys(row).length > 0) await updateRows(source, table, row, { [column]: value });
    } finally {
      // If that fails, the lock must not outlive the call on a pooled connection, so the error is the caller's.
      if (lock?.give) await run(source, lock.give);
    }
  });
}
