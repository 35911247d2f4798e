import type { Dialect } from '../../dialects/dialect.js';
import type { Field } from '../../fields/field.js';
import { DerivedField } from '../../query/derived-field.js';
import type { Query } from '../../query/query.js';
import { idIn, type Key, type KeyId } from '../../tables/keys.js';
import type { Row } from '../../tables/table.js';
import { keyReader } from './comparison.js';
import type { Reader } from './evaluation.js';
import { groupRows } from './groups.js';
import type { Matcher } from './matcher.js';
import { sorted, type PlacedSort } from './sorting.js';

/** Each row of the query's table, followed by the last row of each path through its joins. */
function joinedRows(matcher: Matcher, { table, where, joins = [] }: Query): Row[] {
  const last = joins.at(-1);
  if (!last) return matcher.rows(table, where);
  // The owners' keys narrow the last table, so the walk starts there and goes back.
  let paths = matcher.rows(last.table, last.where).map((row): [reached: Row, link: Row] => [row, row]);
  for (let step = joins.length - 1; step >= 0; step--) {
    const { fields, outer } = joins[step]!;
    const before = joins[step - 1] ?? { table, where };
    const reach = matcher.joiner({ table: before.table, where: before.where, fields: outer, outer: fields });
    paths = paths.flatMap(([row, link]) => reach(row).map((reached): [Row, Row] => [reached, link]));
  }
  return paths.map(([row, link]) => [...row, ...link]);
}

function ownerKey({ table, joins, owners }: Query, row: Row): Row {
  const start = joins?.length ? table.fields.length : 0;
  return owners!.fields.map((field) => row[start + field.index]!);
}

/** The rows by owner, each with its rank among that owner's. */
function eachOwner(
  dialect: Dialect,
  query: Query,
  rows: Row[],
  visit: (row: Row, rank: number, owner: KeyId) => void,
): void {
  const { fields, distinct } = query.owners!;
  const ownerOf = keyReader(dialect, fields);
  const seen = new Map<KeyId, Set<unknown>>();
  for (const row of rows) {
    const owner = ownerOf(ownerKey(query, row))!;
    if (!seen.has(owner)) seen.set(owner, new Set());
    visit(row, seen.get(owner)!.add(distinct ? idIn(row, query.table.primary) : row).size, owner);
  }
}

export function selectRows(dialect: Dialect, matcher: Matcher, query: Query): Row[] {
  const { table, columns, joins } = query;
  const rows = pagedRows(dialect, matcher, query);
  if (!columns) return rows;
  const readers = columns.map((field) => resultReader(field, matcher.evaluator.reader(field)));
  return rows.map((row) => {
    const values = readers.map((read) => read(row));
    return joins?.length ? [...values, ...row.slice(table.fields.length)] : values;
  });
}

/** An integer may be of any size on the way, but the result must be a number. */
function resultReader(field: Field, read: Reader): Reader {
  if (!(field instanceof DerivedField) || field.definition.type !== 'integer') return read;
  return (row) => {
    const value = read(row);
    return value === null ? null : field.decode(value);
  };
}

function pagedRows(dialect: Dialect, matcher: Matcher, query: Query): Row[] {
  const { table, joins, groups, owners, limit, offset = 0 } = query;
  const ties = (joins?.at(-1)?.table.primary ?? []).map((field): PlacedSort => ({
    field,
    descending: false,
    read: (row) => row[table.fields.length + field.index] ?? null,
  }));
  const order = query.order.map((sort) => ({ ...sort, read: matcher.evaluator.reader(sort.field) }));
  const matching = joinedRows(matcher, query);
  const rows = sorted(dialect, groups ? groupRows(dialect, matcher, matching, groups) : matching, [
    ...order,
    ...ties,
  ]);
  if (owners?.limit === undefined)
    return limit === undefined && offset === 0 ? rows : rows.slice(offset, offset + (limit ?? Infinity));
  const kept: Row[] = [];
  eachOwner(dialect, query, rows, (row, rank) => {
    if (rank <= owners.limit!) kept.push(row);
  });
  return kept;
}

export function countRows(matcher: Matcher, query: Query): number {
  return joinedRows(matcher, query).length;
}

export function countRowsOfEach(dialect: Dialect, matcher: Matcher, query: Query): [Key, number][] {
  const counts = new Map<KeyId, [Key, number]>();
  eachOwner(dialect, query, joinedRows(matcher, query), (row, rank, owner) =>
    counts.set(owner, [ownerKey(query, row) as Key, rank]),
  );
  return [...counts.values()];
}
