import { sql } from 'kysely';
import type { Sql } from '../../dialects/dialect.js';
import type { Field } from '../../fields/field.js';
import type { Table } from '../../tables/table.js';
import type { Clauses } from './clauses.js';
import type { Written } from './select-sql.js';
import { insertSql } from './write-sql.js';

const column = (field: Field): Sql => sql.id(field.column);

function raisedVersion({ name, version }: Table): Sql[] {
  return version ? [sql`${column(version)} = coalesce(${sql.id(name, version.column)}, 0) + 1`] : [];
}

/** An INSERT that leaves out each row that has any unique key of another. */
export function insertOrSkipSql(
  clauses: Clauses,
  table: Table,
  fields: readonly Field[],
  rows: number,
): Written {
  const { text } = insertSql(clauses, table, fields, rows, [], false);
  const { lockDuplicate } = clauses.dialect.statements;
  const ending = lockDuplicate?.clause((fields[0] as Field).column) ?? sql`on conflict do nothing`;
  return { columns: [], text: sql`${text} ${ending}` };
}

/**
 * An INSERT that gives the `updated` fields to the row that has a row's `key` already. With `bindsAgain`, their values
 * follow the row's as parameters, so that what a trigger makes of a new row does not reach the old one.
 */
export function upsertSql(
  clauses: Clauses,
  table: Table,
  fields: readonly Field[],
  rows: number,
  key: readonly Field[],
  updated: readonly Field[],
  bindsAgain = false,
): Written {
  const { text } = insertSql(clauses, table, fields, rows, [], false);
  const { proposed, onConflict } = clauses.dialect.statements.upsert;
  const assignments = updated.map(
    (field) => sql`${column(field)} = ${bindsAgain ? clauses.value(field) : proposed(column(field))}`,
  );
  if (updated.length > 0) assignments.push(...raisedVersion(table));
  return { columns: [], text: sql`${text} ${onConflict(key.map(column), assignments)}` };
}

/** One UPDATE that gives each row its own values. It takes, for each row, the key and then those values. */
export function updateEachSql(
  clauses: Clauses,
  table: Table,
  rows: number,
  key: readonly Field[],
  updated: readonly Field[],
): Written {
  const isRow = (): Sql =>
    sql.join(
      key.map((field) => clauses.condition(table.name, { kind: 'compare', field, op: '=', value: null })),
      sql` and `,
    );
  const cases = Array.from({ length: rows }, () => ({
    test: isRow(),
    values: updated.map((field) => clauses.value(field)),
  }));
  const assignments = updated.map((field, n) => {
    const whens = cases.map(({ test, values }) => sql`when ${test} then ${values[n]}`);
    const otherwise = clauses.dialect.statements.typesCaseByElse ? sql` else ${column(field)}` : sql``;
    return sql`${column(field)} = case ${sql.join(whens, sql` `)}${otherwise} end`;
  });
  const anyRow = sql.join(
    cases.map(({ test }) => sql`(${test})`),
    sql` or `,
  );
  return {
    columns: [],
    text: sql`update ${sql.id(table.name)} set ${sql.join([...assignments, ...raisedVersion(table)])} where ${anyRow}`,
  };
}
