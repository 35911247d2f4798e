import type { Dialect } from '../../dialects/dialect.js';
import { Field } from '../../fields/field.js';
import { groupBy } from '../../language/group-by.js';
import type { Groups } from '../../query/query.js';
import type { Row } from '../../tables/table.js';
import { keyReader } from './comparison.js';
import type { Matcher } from './matcher.js';
import { checkImitable } from './refusal.js';

/** A row for each group that passes `having`, with a value for each of its columns. */
export function groupRows(
  dialect: Dialect,
  matcher: Matcher,
  rows: readonly Row[],
  { columns, having }: Groups,
): Row[] {
  const { evaluator } = matcher;
  const keys = columns
    .filter((column) => column instanceof Field)
    .map((field) => {
      checkImitable(dialect, field, 'equality');
      const [read, idOf] = [evaluator.reader(field), keyReader(dialect, [field])];
      return (row: Row) => idOf([read(row)])?.toString();
    });
  const results = columns.map((column) => {
    if (!(column instanceof Field)) return evaluator.measurer(column);
    const read = evaluator.reader(column);
    return (members: readonly Row[]) => read(members[0] as Row);
  });
  const groups =
    keys.length === 0
      ? [rows]
      : [...groupBy(rows, (row) => JSON.stringify(keys.map((key) => key(row)))).values()];
  return groups.map((members) => results.map((result) => result(members))).filter(matcher.test(having));
}
