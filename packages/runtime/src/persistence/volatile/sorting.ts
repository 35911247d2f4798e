import type { Dialect } from '../../dialects/dialect.js';
import type { Stored } from '../../fields/field-type.js';
import { hasNullsFirst } from '../../query/order.js';
import type { Sort } from '../../query/query.js';
import type { Row } from '../../tables/table.js';
import { comparisonOf } from './comparison.js';
import { checkImitable, fieldRefusal } from './refusal.js';

/** A sort with the way to its value, where that is not the place of its field in a row. */
export type PlacedSort = Sort & { readonly read?: (row: Row) => Stored | null };

export function sorted(dialect: Dialect, rows: Row[], order: readonly PlacedSort[]): Row[] {
  for (const { field } of order) checkImitable(dialect, field, 'order');
  if (rows.length < 2 || order.length === 0) return rows;
  const { nullsFirst, sortedLength } = dialect.behaviour;

  const comparators = order.map((sort) => {
    const { field, descending, read = (row) => row[field.index] ?? null } = sort;
    const nullSign = hasNullsFirst(sort, nullsFirst) ? -1 : 1;
    const { key, compare } = comparisonOf(dialect, field);
    const keys = rows.map(read).map((value) => (value === null ? null : key(value)));
    const long = (value: Stored): value is string | Uint8Array =>
      ((value as string).length ?? 0) > sortedLength;
    return (a: number, b: number): number => {
      const [left, right] = [keys[a]!, keys[b]!];
      if (left === null || right === null) return left === right ? 0 : left === null ? nullSign : -nullSign;
      const sign = compare(left, right);
      if (
        sign !== 0 &&
        (long(left) || long(right)) &&
        compare(start(left, sortedLength), start(right, sortedLength)) === 0
      ) {
        throw fieldRefusal(
          field,
          `${dialect.name} sorts long values by their start alone, and two of these start alike.`,
        );
      }
      return descending ? -sign : sign;
    };
  });

  const places = rows.map((_, place) => place);
  places.sort((a, b) => {
    for (const comparator of comparators) {
      const sign = comparator(a, b);
      if (sign !== 0) return sign;
    }
    return 0;
  });
  return places.map((place) => rows[place]!);
}

function start(value: Stored, length: number): Stored {
  return (value as string | Uint8Array).slice(0, length);
}
