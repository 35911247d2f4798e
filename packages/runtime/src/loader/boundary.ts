import type { Context } from '../context/context.js';
import type { Field } from '../fields/field.js';
import type { Stored } from '../fields/field-type.js';
import { allOf, compare, hasKey, isNull, negate } from '../query/conditions.js';
import { queryOf, type Sort } from '../query/query.js';
import type { Binding } from '../records/binding.js';
import { keyIn, looseId, idOfKey } from '../tables/keys.js';
import type { Row } from '../tables/table.js';
import { cannotGoOn, SortValues } from '../query/keyset.js';

// A page or a batch goes on from the sort values of the last row before it. Where the database does not sort
// those as Storm reads them, that would skip rows, or repeat them for ever.

/** Refuses to go on from `rows[last]`, which another row follows, unless that is safe. */
export async function checkBoundary(
  context: Context,
  binding: Binding,
  order: readonly Sort[],
  rows: readonly Row[],
  last: number,
): Promise<void> {
  const values = new SortValues(binding.table, order);
  const [before, own = [], next = []] = [last - 1, last, last + 1].map((n) => rows[n] && values.of(rows[n]));
  const { sortedLength } = binding.dialect.behaviour;
  if (order.every(({ field }, n) => field.same(own[n] ?? null, next[n] ?? null)))
    throw cannotGoOn(order.at(-1)!.field, 'two rows read alike in every field of the order');
  for (const [n, { field }] of order.entries()) {
    const value = own[n] ?? null;
    const start = startOf(value, sortedLength);
    if (start !== undefined && [before, next].some((other) => startOf(other?.[n], sortedLength) === start))
      throw cannotGoOn(
        field,
        `the database sorts long values by their start alone, and two of these start alike`,
      );
    if (mayBeMisread(field, value) && (await isMisread(context, binding, rows[last] as Row, field, value)))
      throw cannotGoOn(
        field,
        `a row's value is ${value === null ? 'a zero date, which reads as null' : 'of another type than it reads as'}`,
      );
  }
}

/** All that the database sorts a value by, if that is not the whole of it. */
function startOf(value: Stored | null | undefined, length: number): unknown {
  const long = (typeof value === 'string' || value instanceof Uint8Array) && value.length >= length;
  return long ? looseId(idOfKey([value.slice(0, length)])) : undefined;
}

/** On SQLite, a column of blob affinity keeps numbers, text and bytes side by side. */
function mayBeMisread({ definition: { type, sqlType } }: Field, value: Stored | null): boolean {
  return value === null ? type === 'date' || type === 'datetime' : sqlType === 'blob';
}

/** Whether the row still reads so, and yet is not found by that value. */
async function isMisread(
  context: Context,
  binding: Binding,
  row: Row,
  field: Field,
  value: Stored | null,
): Promise<boolean> {
  const { table } = binding;
  const key = keyIn(row, table.primary);
  if (!key) return true;
  const where = allOf([
    hasKey(table.primary, key),
    negate(value === null ? isNull(field) : compare(field, '=', value)),
  ]);
  const [again] = await binding.select(context, { ...queryOf(table, where), columns: [field] });
  return again !== undefined && field.same(value, again[0] ?? null);
}
