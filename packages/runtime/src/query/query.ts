import type { Expression } from 'kysely';
import type { Field } from '../fields/field.js';
import type { Stored } from '../fields/field-type.js';
import type { Table } from '../tables/table.js';
import type { Aggregate } from './functions/aggregates.js';

export type Comparator = '=' | '<>' | '<' | '<=' | '>' | '>=';

/** A test on one table's rows, with SQL's three-valued logic. Here and below, a field may be a `DerivedField`. */
export type Condition =
  | {
      readonly kind: 'compare';
      readonly field: Field;
      readonly op: Comparator;
      readonly value: Stored | null;
    }
  | { readonly kind: 'fields'; readonly field: Field; readonly op: Comparator; readonly other: Field }
  | { readonly kind: 'in'; readonly field: Field; readonly values: readonly Stored[] }
  | { readonly kind: 'null'; readonly field: Field }
  /** In the pattern, `!` makes the next character literal. */
  | { readonly kind: 'like'; readonly field: Field; readonly pattern: string }
  | { readonly kind: 'and' | 'or'; readonly parts: readonly Condition[] }
  | { readonly kind: 'not'; readonly part: Condition }
  | { readonly kind: 'exists'; readonly join: Join }
  | { readonly kind: 'sql'; readonly expression: Expression<unknown> };

/** The rows of `table` whose `fields` equal the `outer` fields of the table before it, and that pass `where`. */
export interface Join {
  readonly table: Table;
  readonly fields: readonly Field[];
  readonly outer: readonly Field[];
  readonly where: Condition;
}

export interface Sort {
  readonly field: Field;
  readonly descending: boolean;
  /** Where NULL comes, if not where the engine puts it. */
  readonly nulls?: 'first' | 'last' | undefined;
  /** Instants within one millisecond tie, as they do in comparisons. */
  readonly byMillisecond?: boolean;
}

/** An aggregate of the rows that a chain of joins reaches. With no argument, it counts them. */
export interface Measure {
  readonly aggregate: Aggregate;
  readonly joins: readonly Join[];
  readonly argument: Field | undefined;
}

/** Turns a query's rows into groups. Its order, paging and columns are then about those. */
export interface Groups {
  /** The fields to group by, and the measures of each group. With no field, all rows are one group. */
  readonly columns: readonly (Field | Measure)[];
  readonly having: Condition;
}

/** How rows divide among the owners of an association. */
export interface Owners {
  /** The fields that hold the owner's key, in the last table joined, or else in the query's own. */
  readonly fields: readonly Field[];
  /** The most rows for each owner. */
  readonly limit?: number | undefined;
  /** A row reached along several paths counts once. */
  readonly distinct?: boolean | undefined;
}

export type Lock = 'update' | 'share';

/** `no key update` keeps other writers from the row, but where the engine can, lets children be inserted meanwhile. */
export type RowLock = Lock | 'no key update';

/** What to do about a row that another transaction has locked, in place of waiting for it. */
export type WhenLocked = 'skip locked' | 'nowait';

/** What is asked of Persistence. It is plain data, already checked, and never changed. */
export interface Query {
  readonly table: Table;
  readonly where: Condition;
  readonly order: readonly Sort[];
  readonly limit?: number | undefined;
  readonly offset?: number | undefined;
  /** A chain of inner joins. The row of the last is appended to each row of the result. */
  readonly joins?: readonly Join[] | undefined;
  readonly groups?: Groups | undefined;
  readonly owners?: Owners | undefined;
  readonly lock?: RowLock | undefined;
  readonly whenLocked?: WhenLocked | undefined;
  /** The only fields to read, in the order in which each row has them. */
  readonly columns?: readonly Field[] | undefined;
}

export const NO_ORDER: readonly Sort[] = [];

export function queryOf(table: Table, where: Condition): Query {
  return { table, where, order: NO_ORDER };
}
