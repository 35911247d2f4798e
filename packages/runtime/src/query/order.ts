import { QueryError } from '../errors/errors.js';
import { isPlainObject } from '../errors/options.js';
import { kindOf } from '../errors/wording.js';
import type { Field } from '../fields/field.js';
import { BoundedCache } from '../language/bounded-cache.js';
import type { Table } from '../tables/table.js';
import { DerivedField, levelOf, named, sizeOf } from './derived-field.js';
import { compilerFor, placedIn } from './expressions/compile.js';
import { Expr } from './expressions/expr.js';
import { pathOf } from './expressions/parser.js';
import { fieldAt } from './expressions/paths.js';
import { rootScope } from './expressions/scopes.js';
import type { TokenReader } from './expressions/token-reader.js';
import { refuse } from './field-tests.js';
import { LIMITS } from './limits.js';
import type { Sort } from './query.js';
import { tableAlone, type Subject } from './subject.js';

const HELP =
  "An order is a list of fields or paths, each with asc or desc, and nulls first or last, if you like: 'created_at desc, author.name'.";
const REMEMBERED = 200;
const DIRECTION = /^(asc|desc)(?: nulls (first|last))?$/;

const orders = new WeakMap<Table, BoundedCache<readonly Sort[], string | undefined>>();

/** The order as written, ended by the primary key. `[]` asks for none. */
export function orderOf(subject: Subject, order: unknown): readonly Sort[] {
  const { table } = subject;
  if (Array.isArray(order) && order.length === 0) return [];
  if (order !== undefined && (typeof order !== 'string' || subject.keys))
    return completed(table, sortsOf(subject, order));
  let known = orders.get(table);
  if (!known) orders.set(table, (known = new BoundedCache(REMEMBERED)));
  let sorts = known.get(order);
  if (!sorts) {
    sorts = completed(table, order === undefined ? [] : sortsOf(subject, order));
    // Whether a path can be joined changes with `beVolatile()`.
    const isPlain = !sorts.some(({ field }) => field instanceof DerivedField);
    if (isPlain && (order?.length ?? 0) <= REMEMBERED) known.set(order, sorts);
  }
  return sorts;
}

/** The order of a table's primary key. */
export function keyOrder(table: Table): readonly Sort[] {
  return orderOf(tableAlone(table), undefined);
}

/** The sorts that `order` names, and no more. */
export function sortsOf(subject: Subject, order: unknown): Sort[] {
  const { model } = subject.table;
  const parts: unknown[] = Array.isArray(order) ? order : [order];
  let names = 0;
  // Each association costs a subquery for each row, and these may come from a request.
  const counted = (sorts: Sort[]): Sort[] => {
    for (const { field } of sorts)
      if (field instanceof DerivedField && !subject.keys?.has(field.name))
        names += field.name.split('.').length;
    if (names <= LIMITS.orderedNames) return sorts;
    throw new QueryError(
      `${model}: the paths of the order are over the limit of ${LIMITS.orderedNames} names in all.`,
      { model },
    );
  };
  const sorts = parts.flatMap((part) => {
    if (part instanceof Expr) return parse(subject, part);
    if (typeof part === 'string') return counted(parse(subject, part));
    if (isPlainObject(part)) return counted(sortsInObject(subject, part, []));
    throw new QueryError(`${model}: the order cannot be ${kindOf(part)}. ${HELP}`, { model });
  });
  for (const { field } of sorts)
    if (field.type.family === 'json') refuse(field, 'a json field has no order.');
  const derived = sorts.filter(({ field }) => field instanceof DerivedField);
  if (
    derived.length > LIMITS.columns ||
    derived.reduce((sum, { field }) => sum + sizeOf(field), 0) > LIMITS.terms
  )
    throw new QueryError(
      `${model}: the order is over the limit of ${LIMITS.columns} sorts or ${LIMITS.terms} terms. Make it simpler.`,
      { model },
    );
  return sorts.filter(({ field }) => levelOf(field) !== 'constant');
}

/** As `sortsOf`, for an order that may name only the table's own fields. */
export function sortsIn(table: Table, order: unknown): Sort[] {
  return sortsOf(tableAlone(table), order);
}

/** It may come from a request as a string may, so it is guarded alike. */
function sortsInObject(subject: Subject, order: Record<string, unknown>, before: readonly string[]): Sort[] {
  return Object.entries(order).flatMap(([name, direction]): Sort[] => {
    const names = [...before, name] as unknown as [string, ...string[]];
    if (isPlainObject(direction) && before.length <= LIMITS.path)
      return sortsInObject(subject, direction, names);
    const field = placedIn(subject.table, 'order', () => fieldAt(subject, pathOf(names), { guarded: true }));
    const [, way, nulls] = DIRECTION.exec(typeof direction === 'string' ? direction.toLowerCase() : '') ?? [];
    if (!way)
      refuse(
        field,
        "the direction of an order is 'asc' or 'desc', with ' nulls first' or ' nulls last' if you like.",
      );
    return [{ field, descending: way === 'desc', nulls: nulls as Sort['nulls'] }];
  });
}

/** A string may come from a request, so it takes only names and paths. */
function parse(subject: Subject, source: string | Expr): Sort[] {
  const { reader, parser, checker } = compilerFor(subject, 'order', source, HELP);
  const next = (): Field => {
    const { at } = reader.peek();
    if (source instanceof Expr) {
      const field = checker.field(parser.expression());
      return named(field, subject.table.model, reader.text.slice(at, reader.peek().at).trim());
    }
    const { rest } = rootScope(subject).locate(parser.path(), false);
    if (reader.sees('(')) reader.fail('an order string takes no function. Use the expr tag.', at);
    return reader.placing(at, () =>
      fieldAt(subject, rest, { guarded: true, placing: (name, check) => reader.placing(name.at, check) }),
    );
  };
  const sorts: Sort[] = [];
  do
    sorts.push({
      field: next(),
      descending: !reader.accept('ASC') && reader.accept('DESC'),
      nulls: nullsIn(reader),
    });
  while (reader.accept(','));
  reader.expectEnd('a comma or the end');
  return sorts;
}

function nullsIn(reader: TokenReader): Sort['nulls'] {
  if (!reader.accept('NULLS')) return undefined;
  return reader.accept('FIRST')
    ? 'first'
    : reader.accept('LAST')
      ? 'last'
      : reader.unexpected('FIRST or LAST');
}

/** The sorts, and then those of the `ties` that they do not have. */
export function completed(
  table: Table,
  sorts: readonly Sort[],
  ties: readonly Field[] = table.primary,
): Sort[] {
  const all = [...sorts, ...ties.map((field) => ({ field, descending: false }))];
  const seen = new Set<unknown>();
  return all.filter(({ field }) => !seen.has(field) && seen.add(field));
}

/** Whether NULL comes before every value in this sort, on an engine to which it is or is not the lowest. */
export function hasNullsFirst({ descending, nulls }: Sort, nullsLowest: boolean): boolean {
  return nulls ? nulls === 'first' : nullsLowest !== descending;
}
