import { QueryError } from '../errors/errors.js';
import { isPlainObject } from '../errors/options.js';
import { kindOf } from '../errors/wording.js';
import { BoundedCache } from '../language/bounded-cache.js';
import type { Table } from '../tables/table.js';
import { refuse } from './field-tests.js';
import type { Sort } from './query.js';
import { TokenReader } from './token-reader.js';

const HELP = "An order is a list of fields, each with asc or desc if you like: 'created_at desc, title'.";
const REMEMBERED = 200;

const orders = new WeakMap<Table, BoundedCache<readonly Sort[], string | undefined>>();

/** The order as written, ended by the primary key. `[]` asks for none. */
export function orderOf(table: Table, order: unknown): readonly Sort[] {
  if (Array.isArray(order) && order.length === 0) return [];
  if (order !== undefined && typeof order !== 'string') return completed(table, sortsIn(table, order));
  let known = orders.get(table);
  if (!known) orders.set(table, (known = new BoundedCache(REMEMBERED)));
  let sorts = known.get(order);
  if (!sorts) {
    sorts = completed(table, order === undefined ? [] : sortsIn(table, order));
    if ((order?.length ?? 0) <= REMEMBERED) known.set(order, sorts);
  }
  return sorts;
}

/** The sorts that `order` names, and no more. */
export function sortsIn(table: Table, order: unknown): Sort[] {
  const parts: unknown[] = Array.isArray(order) ? order : [order];
  const sorts = parts.flatMap((part) => {
    if (typeof part === 'string') return parse(table, part);
    if (isPlainObject(part))
      return Object.entries(part).map(([name, direction]) => sortOf(table, name, direction));
    throw new QueryError(`${table.model}: the order cannot be ${kindOf(part)}. ${HELP}`, {
      model: table.model,
    });
  });
  for (const { field } of sorts)
    if (field.type.family === 'json') refuse(field, 'a json field has no order.');
  return sorts;
}

function sortOf(table: Table, name: string, direction: unknown): Sort {
  const field = table.field(name);
  const lower = typeof direction === 'string' ? direction.toLowerCase() : undefined;
  if (lower !== 'asc' && lower !== 'desc') refuse(field, "the direction of an order is 'asc' or 'desc'.");
  return { field, descending: lower === 'desc' };
}

function parse(table: Table, text: string): Sort[] {
  const reader = new TokenReader(table, 'order', HELP, text);
  const sorts: Sort[] = [];
  do {
    const field = reader.field();
    sorts.push({ field, descending: !reader.accept('ASC') && reader.accept('DESC') });
  } while (reader.accept(','));
  reader.expectEnd('a comma or the end');
  return sorts;
}

/** The sorts, and then those of the `ties` that they do not have. */
export function completed(table: Table, sorts: readonly Sort[], ties = table.primary): Sort[] {
  const all = [...sorts, ...ties.map((field) => ({ field, descending: false }))];
  const seen = new Set<unknown>();
  return all.filter(({ field }) => !seen.has(field) && seen.add(field));
}
