import type { AliasedExpression, Selectable } from 'kysely';
import type { DataSource } from '../context/data-source.js';
import { QueryError } from '../errors/errors.js';
import type { Direction } from '../model/criteria-types.js';
import { rowsOf, type RowValues } from './any-table.js';
import { loadedRecord } from './loose-record.js';
import { addMagicMethods, nounOf, type Noun } from './magic.js';
import { Paged } from './pages.js';
import { RecordCollection, type Records } from './record-collection.js';
import { SearchSql, type JoinKind, type SearchParts } from './search-sql.js';

/** A table that `Tables` knows, or any other. */
export type TableName<Tables> = (keyof Tables & string) | (string & {});

/** A table's row, where `Tables` knows the table. */
export type RowOf<Tables, Name> = Name extends keyof Tables ? Selectable<Tables[Name]> : RowValues;

/** What `database.search()` answers: `TableSearch`, with `filterByX` and `sortByX` for each column. `All` has the columns of its tables, and `R` is its row. */
export type SqlSearch<Tables, All, R = All> = TableSearch<Tables, All, R> & {
  readonly [K in keyof All as `filterBy${Noun<K>}`]: (
    value: All[K] | null | readonly (All[K] | null)[],
  ) => SqlSearch<Tables, All, R>;
} & { readonly [K in keyof All as `sortBy${Noun<K>}`]: (direction?: Direction) => SqlSearch<Tables, All, R> };

type Joined<Tables, All, R, Name, Added = RowOf<Tables, Name>> = SqlSearch<
  Tables,
  All & Added,
  [All] extends [R] ? All & Added : R
>;
type Nullable<Row> = { [K in keyof Row]: Row[K] | null };
type Column = string | AliasedExpression<unknown, string>;

/** A SELECT on any tables, built a call at a time. Each call changes the search and answers it. */
export class TableSearch<Tables, All, R> extends Paged {
  readonly #source: DataSource;
  readonly #parts: SearchParts;

  /** Use `database.search()`. */
  constructor(source: never, table: string | undefined) {
    super();
    this.#source = source;
    this.#parts = { table, columns: [], joins: [], filters: [], sorts: [], groups: [] };
  }

  /** The first table: `'name'`, or `'name as alias'`. */
  setTable<Name extends TableName<Tables>>(table: Name): SqlSearch<Tables, RowOf<Tables, Name>> {
    this.#parts.table = table;
    return this as never;
  }

  /** Each is `*`, `table.*`, a column, or `count`, `sum`, `min`, `max` or `avg` of one, perhaps with `as alias`; or an aliased Kysely expression. */
  setColumns<K extends keyof All & string>(
    ...columns: (K | readonly K[])[]
  ): SqlSearch<Tables, All, Pick<All, K>>;
  setColumns(all: '*'): SqlSearch<Tables, All>;
  setColumns(...columns: (Column | readonly Column[])[]): SqlSearch<Tables, All, RowValues>;
  setColumns(...columns: unknown[]): unknown {
    this.#parts.columns = columns.flat();
    return this;
  }

  /** `on` is SQL, as in `addFilter`. */
  innerJoinOn<Name extends TableName<Tables>>(
    table: Name,
    on: string,
    ...values: unknown[]
  ): Joined<Tables, All, R, Name> {
    return this.#join('inner', table, { on: [on, values] });
  }

  /** Joins on the columns that both sides have under these names. */
  innerJoinUsing<Name extends TableName<Tables>>(
    table: Name,
    ...columns: (string | readonly string[])[]
  ): Joined<Tables, All, R, Name> {
    return this.#join('inner', table, { using: columns.flat() });
  }

  /** Keeps the rows that have no match in `table`. */
  leftJoinOn<Name extends TableName<Tables>>(
    table: Name,
    on: string,
    ...values: unknown[]
  ): Joined<Tables, All, R, Name, Nullable<RowOf<Tables, Name>>> {
    return this.#join('left', table, { on: [on, values] });
  }

  /** `leftJoinOn`, on columns of one name. */
  leftJoinUsing<Name extends TableName<Tables>>(
    table: Name,
    ...columns: (string | readonly string[])[]
  ): Joined<Tables, All, R, Name, Nullable<RowOf<Tables, Name>>> {
    return this.#join('left', table, { using: columns.flat() });
  }

  /** Keeps the rows of `table` that have no match. */
  rightJoinOn<Name extends TableName<Tables>>(
    table: Name,
    on: string,
    ...values: unknown[]
  ): Joined<Tables, Nullable<All>, Nullable<R>, Name> {
    return this.#join('right', table, { on: [on, values] });
  }

  /** `rightJoinOn`, on columns of one name. */
  rightJoinUsing<Name extends TableName<Tables>>(
    table: Name,
    ...columns: (string | readonly string[])[]
  ): Joined<Tables, Nullable<All>, Nullable<R>, Name> {
    return this.#join('right', table, { using: columns.flat() });
  }

  /** A full join, which MySQL and MariaDB refuse. */
  outerJoinOn<Name extends TableName<Tables>>(
    table: Name,
    on: string,
    ...values: unknown[]
  ): Joined<Tables, Nullable<All>, Nullable<R>, Name, Nullable<RowOf<Tables, Name>>> {
    return this.#join('full', table, { on: [on, values] });
  }

  /** `outerJoinOn`, on columns of one name. */
  outerJoinUsing<Name extends TableName<Tables>>(
    table: Name,
    ...columns: (string | readonly string[])[]
  ): Joined<Tables, Nullable<All>, Nullable<R>, Name, Nullable<RowOf<Tables, Name>>> {
    return this.#join('full', table, { using: columns.flat() });
  }

  /** A condition in SQL, which must never come from a user. With values, each `%s` is bound to one. */
  addFilter(text: string, ...values: unknown[]): this {
    this.#parts.filters.push({ text: [text, values] });
    return this;
  }

  /** `filterByX`, for a column whose name is in a variable, or needs its table's. */
  filterBy(column: string, value: unknown): this {
    this.#parts.filters.push({ column, value });
    return this;
  }

  /** Sorts by a column or an alias, after the sorts that came before. */
  addSort(column: string, direction: Direction = 'asc'): this {
    const lower = String(direction).toLowerCase();
    if (lower !== 'asc' && lower !== 'desc')
      throw new QueryError("The direction of a sort is 'asc' or 'desc'.");
    this.#parts.sorts.push({ column, descending: lower === 'desc' });
    return this;
  }

  /** One row for each combination of these columns, with its `count` unless `setColumns` says otherwise. */
  groupBy(
    ...columns: (string | readonly string[])[]
  ): SqlSearch<Tables, All, [All] extends [R] ? RowValues : R> {
    this.#parts.groups = columns.flat();
    return this as never;
  }

  /** Plain objects, by column. */
  async getRows(): Promise<R[]> {
    return (await this.#run()).rows as R[];
  }

  /** The first row, or null. */
  async getRow(): Promise<R | null> {
    return ((await this.#run(1)).rows[0] as R | undefined) ?? null;
  }

  /** Loose records, which remember the table that each column came from. */
  async getCollection(): Promise<Records<R>> {
    const { rows, resolved } = await this.#run();
    const { origins } = resolved;
    return RecordCollection.on(
      this.#source,
      rows.map((row) => loadedRecord(this.#source, row, origins)),
    ) as Records<R>;
  }

  /** How many rows, or groups, there are on all pages. */
  async getTotal(): Promise<number> {
    const [row] = await rowsOf(this.#source, (await this.#resolve()).total());
    return Number(row!['total']);
  }

  #join(kind: JoinKind, table: string, how: { on: [string, unknown[]] } | { using: string[] }): never {
    if ('using' in how && how.using.length === 0)
      throw new QueryError(`Name the columns on which to join ${table}.`);
    this.#parts.joins.push({ kind, table, ...how });
    return this as never;
  }

  /** From a copy, since the search may be changed again while this one waits for the database. */
  #resolve(): Promise<SearchSql> {
    const { joins, filters, sorts } = this.#parts;
    return SearchSql.of(this.#source, {
      ...this.#parts,
      joins: [...joins],
      filters: [...filters],
      sorts: [...sorts],
    });
  }

  async #run(most?: number): Promise<{ rows: RowValues[]; resolved: SearchSql }> {
    const paging = this.paging(most);
    const resolved = await this.#resolve();
    return { rows: await rowsOf(this.#source, resolved.rows(paging)), resolved };
  }
}

addMagicMethods(TableSearch.prototype as TableSearch<unknown, unknown, unknown>, (method, search) => {
  const [filtered, sorted] = [nounOf(method, 'filterBy'), nounOf(method, 'sortBy')];
  if (filtered) return (value: unknown) => search.filterBy(filtered, value);
  return sorted && ((direction?: Direction) => search.addSort(sorted, direction));
});
