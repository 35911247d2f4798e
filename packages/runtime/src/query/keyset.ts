import { UnsupportedError } from '../errors/errors.js';
import type { Field } from '../fields/field.js';
import type { Row, Table } from '../tables/table.js';
import { allOf, anyOf, compare, FALSE, isNull, negate, TRUE } from './conditions.js';
import { DerivedField } from './derived-field.js';
import { hasNullsFirst } from './order.js';
import type { Condition, Sort } from './query.js';

export function cannotGoOn(field: Field, reason: string): UnsupportedError {
  return new UnsupportedError(
    `${field.label}: ${reason}, so pages and streams cannot go on from it. Order by another field, or use limit and offset.`,
    { model: field.model, field: field.name },
  );
}

/** The order, made to agree with comparisons against the values that are read. If it did not, pages would skip or repeat rows. */
export function keysetOrder(oddlySorted: RegExp | undefined, order: readonly Sort[]): Sort[] {
  return order.map((sort) => {
    const { field } = sort;
    const sqlType = field.definition.sqlType ?? '';
    if (oddlySorted?.test(sqlType))
      throw cannotGoOn(field, `its type, ${sqlType}, does not sort as its values compare`);
    return field.ranged ? { ...sort, byMillisecond: true } : sort;
  });
}

/** Reads the values that rows are sorted by along with them. */
export class SortValues {
  /** For the query: undefined when the table's own columns will do. */
  readonly columns: readonly Field[] | undefined;
  readonly #places: readonly number[];
  readonly #width: number;

  constructor({ fields }: Table, order: readonly Sort[]) {
    const derived = order.map(({ field }) => field).filter((field) => field instanceof DerivedField);
    const columns = [...fields, ...derived];
    this.columns = derived.length > 0 ? columns : undefined;
    this.#places = order.map(({ field }) => columns.indexOf(field));
    this.#width = fields.length;
  }

  /** One value for each sort. */
  of(row: Row): Row {
    return this.#places.map((place) => row[place] ?? null);
  }

  /** The rows as their table has them. */
  without(rows: readonly Row[]): readonly Row[] {
    return this.columns ? rows.map((row) => row.slice(0, this.#width)) : rows;
  }
}

/** The rows that come after the one that has these values, one for each sort. */
export function after(nullsLowest: boolean, order: readonly Sort[], values: Row): Condition {
  return order.reduceRight((rest: Condition, sort, n) => {
    const { field, descending } = sort;
    const value = values[n]!;
    const nullsFirst = hasNullsFirst(sort, nullsLowest);
    if (value === null)
      return nullsFirst ? anyOf([negate(isNull(field)), rest]) : allOf([isNull(field), rest]);
    // The first bound is the one that an index can seek to.
    const later = allOf([
      rest === FALSE ? TRUE : compare(field, descending ? '<=' : '>=', value),
      anyOf([compare(field, descending ? '<' : '>', value), rest]),
    ]);
    return field.nullable && !nullsFirst ? anyOf([later, isNull(field)]) : later;
  }, FALSE);
}
