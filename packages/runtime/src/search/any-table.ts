import { sql } from 'kysely';
import { currentContext } from '../context/context.js';
import type { DataSource } from '../context/data-source.js';
import { runRaw } from '../context/raw.js';
import { compile } from '../dialects/compile.js';
import type { Sql } from '../dialects/dialect.js';
import { QueryError } from '../errors/errors.js';
import { kindOf, quote } from '../errors/wording.js';
import type { Author, RawResult } from '../persistence/persistence.js';

/** A row of any table, by column. */
export type RowValues = Record<string, unknown>;

export interface ColumnInfo {
  readonly name: string;
  /** Its place in the primary key, from 1; else 0. */
  readonly place: number;
  readonly auto: boolean;
  readonly generated: boolean;
  /** `array` for a column of arrays, and `Date` for one of instants that takes no ISO 8601 text. */
  readonly takes: 'array' | 'Date' | undefined;
}

/** Runs a statement in the current transaction. */
export async function run(source: DataSource, text: Sql, author: Author = 'both'): Promise<RawResult> {
  const compiled = compile(source.persistence.dialect, text);
  return runRaw(currentContext(), source, compiled.sql, compiled.parameters, author);
}

/** The rows of a query. With two columns of one name, a row could hold only one of them. */
export async function rowsOf(source: DataSource, text: Sql, author?: Author): Promise<RowValues[]> {
  const { rows, columns = [] } = await run(source, text, author);
  checkDistinct(columns);
  return rows;
}

export function checkDistinct(names: readonly string[]): void {
  const twice = names.find((name, n) => names.indexOf(name) !== n);
  if (twice === undefined) return;
  throw new QueryError(
    `The result has two columns named ${quote(twice)}, and one would hide the other. Name the columns, with an alias: 'post.${twice} as post_${twice}'.`,
  );
}

export function nameOf(name: unknown, what: string): Sql {
  if (typeof name !== 'string' || name === '' || name.includes('\0'))
    throw new QueryError(`The name of ${what} must be text, not ${name === '' ? 'empty' : kindOf(name)}.`);
  return sql.id(name);
}

/** A table's columns as they are now, since another program may have changed them; none when there is no such table. Only a read may ask a replica. */
export async function columnsOf(source: DataSource, table: string, primary = true): Promise<ColumnInfo[]> {
  nameOf(table, 'a table');
  const { dialect } = source.persistence;
  const query = compile(dialect, dialect.schema.describeTable(table));
  const { rows } = await runRaw(
    { ...currentContext(), onQuery: undefined, ...(primary && { primary }) },
    source,
    query.sql,
    query.parameters,
    'both',
  );
  return rows.map(({ name, place, auto, computed, takes }) => ({
    name: name as string,
    place: Number(place),
    auto: Boolean(auto),
    generated: Boolean(computed),
    takes: (takes ?? undefined) as ColumnInfo['takes'],
  }));
}

export async function describe(source: DataSource, table: string, primary = true): Promise<ColumnInfo[]> {
  const columns = await columnsOf(source, table, primary);
  if (columns.length === 0) throw new QueryError(`There is no table ${quote(table)}.`);
  return columns;
}

export function primaryOf(columns: readonly ColumnInfo[]): ColumnInfo[] {
  return columns.filter(({ place }) => place > 0).sort((a, b) => a.place - b.place);
}

/** `userName`, `UserName` and `user_name` are one name. */
export function plainName(name: string): string {
  return name.replace(/[^\p{L}\p{N}]/gu, '').toLowerCase();
}
