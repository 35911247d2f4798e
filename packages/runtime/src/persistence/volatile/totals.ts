import type { Dialect } from '../../dialects/dialect.js';
import { ExactSum } from '../../fields/exact-number.js';
import type { Field } from '../../fields/field.js';
import { groupBy } from '../../language/group-by.js';
import type { Query } from '../../query/query.js';
import type { Row } from '../../tables/table.js';
import { keyReader } from './comparison.js';
import type { Matcher } from './matcher.js';
import { checkImitable } from './refusal.js';
import { sorted } from './sorting.js';

export function totalRows(
  dialect: Dialect,
  matcher: Matcher,
  { table, where, order, limit = Infinity, offset = 0 }: Query,
  groups: readonly Field[],
  summed: Field | undefined,
): Row[] {
  for (const field of groups) checkImitable(dialect, field, 'equality');
  const readers = groups.map((field) => ({ field, idOf: keyReader(dialect, [field]) }));
  const rows = matcher.rows(table, where);
  const grouped =
    groups.length === 0
      ? [rows]
      : [
          ...groupBy(rows, (row) =>
            JSON.stringify(readers.map(({ field, idOf }) => idOf([row[field.index]!])?.toString())),
          ).values(),
        ];
  const totals = grouped.map((members): Row => {
    const values = summed
      ? members.map((row) => row[summed.index]!).filter((value) => value !== null)
      : undefined;
    const sum = !values?.length
      ? null
      : summed!.definition.type === 'float'
        ? (values as number[]).reduce((a, b) => a + b)
        : values.reduce((total, value) => total.add(String(value)), new ExactSum()).toString();
    return [...groups.map((field) => members[0]![field.index]!), (values ?? members).length, sum];
  });
  return sorted(
    dialect,
    totals,
    order.map((sort) => ({ ...sort, place: groups.indexOf(sort.field) })),
  ).slice(offset, offset + limit);
}
