import { sql } from 'kysely';
import type { Sql } from '../../dialects/dialect.js';
import type { Field } from '../../fields/field.js';
import { TRUE } from '../../query/conditions.js';
import type { Condition } from '../../query/query.js';
import type { Table } from '../../tables/table.js';
import { labelled, type Clauses } from './clauses.js';
import type { Written } from './select-sql.js';

function whereClause(clauses: Clauses, table: Table, where: Condition): Sql {
  return where === TRUE ? sql`` : sql` where ${clauses.condition(table.name, where)}`;
}

export function insertSql(
  clauses: Clauses,
  table: Table,
  fields: readonly Field[],
  rows: number,
  returned: readonly Field[],
  foreign: boolean,
): Written {
  const { dialect } = clauses;
  const tuples = Array.from(
    { length: rows },
    () => sql`(${sql.join(fields.map((field) => clauses.value(field)))})`,
  );
  const values =
    fields.length === 0
      ? sql.raw(dialect.statements.defaultValues)
      : sql`(${sql.join(fields.map((field) => sql.id(field.column)))}) values ${sql.join(tuples)}`;
  return returning(clauses, sql`insert into ${sql.id(table.name)} ${values}`, returned, foreign);
}

/** The statement, made to return these fields of its rows. */
export function returning(
  { dialect }: Clauses,
  text: Sql,
  fields: readonly Field[],
  foreign: boolean,
): Written {
  const reads = fields.map((field) => dialect.values.read(sql.id(field.column), field, foreign));
  return { columns: fields, text: reads.length === 0 ? text : sql`${text} returning ${labelled(reads)}` };
}

export function updateSql(
  clauses: Clauses,
  table: Table,
  where: Condition,
  fields: readonly Field[],
  added: readonly Field[],
): Written {
  const condition = whereClause(clauses, table, where);
  const assignments = fields.map((field) => sql`${sql.id(field.column)} = ${clauses.value(field)}`);
  for (const field of added) {
    const column = sql.id(field.column);
    assignments.push(sql`${column} = ${clauses.dialect.values.add(column, clauses.value(field), field)}`);
  }
  return { columns: [], text: sql`update ${sql.id(table.name)} set ${sql.join(assignments)}${condition}` };
}

export function deleteSql(clauses: Clauses, table: Table, where: Condition): Written {
  // Where keys are checked row by row, deleting part of a tree would succeed or fail by the plan's order.
  const ordered =
    clauses.dialect.behaviour.checksEachRow && table.foreignKeys.some((key) => key.parent === table);
  const order = ordered
    ? sql` order by ${sql.join(table.primary.map((field) => sql.id(field.column)))}`
    : sql``;
  return {
    columns: [],
    text: sql`delete from ${sql.id(table.name)}${whereClause(clauses, table, where)}${order}`,
  };
}
