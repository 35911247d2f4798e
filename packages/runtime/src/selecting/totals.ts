import { associationsOf } from '../associations/registry.js';
import { QueryError } from '../errors/errors.js';
import { isPlainObject } from '../errors/options.js';
import { Exact } from '../fields/exact-arithmetic.js';
import { digitsOf, formatDigits, type Digits } from '../fields/exact-number.js';
import type { Field } from '../fields/field.js';
import { parseCriteria } from '../query/criteria.js';
import { named } from '../query/derived-field.js';
import { refuse } from '../query/field-tests.js';
import { count, sum, type AggregateFunction } from '../query/functions/aggregates.js';
import { QUOTIENT_DIGITS } from '../query/functions/arithmetic.js';
import { asFloat } from '../query/functions/conversions.js';
import { Grouping } from '../query/grouping.js';
import { ne } from '../query/operators/comparison.js';
import { and } from '../query/operators/logic.js';
import type { ModelType } from '../records/model-type.js';
import { pluck, selectChecked, type PlainRow } from './select.js';
import type { Entry } from './shape.js';

// `sum`, `countByGroup` and the like: each is a select of a fixed shape.

function fieldNamed(type: ModelType, name: unknown): Field {
  const { table, name: model } = type;
  if (typeof name === 'string' && (table.findField(name) || !name.includes('.')))
    return associationsOf(type).findComputed(name) ?? table.field(name);
  throw new QueryError(
    `${model}: this call takes the name of a field. For a path or an expr, use select() or pluck(), as in pluck(sum('lines.price')).`,
    { model },
  );
}

export function groupFields(type: ModelType, names: unknown): Field[] {
  const model = type.name;
  const fields = [...new Set([...new Set([names].flat())].map((name) => fieldNamed(type, name)))];
  if (fields.length === 0) throw new QueryError(`${model}: name at least one field to group by.`, { model });
  for (const field of fields)
    if (field.type.family === 'json') refuse(field, 'a json field cannot be grouped by.');
  return fields;
}

export function summable(type: ModelType, name: string): Field {
  const field = fieldNamed(type, name);
  if (field.type.family !== 'number')
    refuse(field, `only numbers can be summed, and this field is of type ${field.definition.type}.`);
  return field;
}

export function entriesOf(fields: readonly Field[]): Entry[] {
  return fields.map((field) => ({ key: field.name, field }));
}

function measured(grouping: Grouping, aggregate: AggregateFunction, argument?: Field): Field {
  const field = aggregate.resolve(argument, (each, type, operand) =>
    grouping.measure(each.name, type, { aggregate: each, joins: [], argument: operand }),
  );
  return argument ? named(field, argument.model, argument.name) : field;
}

/** The tests of criteria, as a filter. A total ignores their order and paging, but they must be sound. */
function testsOf(type: ModelType, criteria: unknown): unknown {
  parseCriteria(associationsOf(type), criteria);
  if (!isPlainObject(criteria)) return criteria;
  const { order, limit, offset, limitPage, include, where, ...tests } = criteria;
  return 'where' in criteria ? and(tests, where) : tests;
}

export async function total(
  type: ModelType,
  field: Field,
  criteria: unknown,
  withDeleted: boolean,
): Promise<unknown> {
  const grouping = new Grouping(associationsOf(type));
  const entries = [{ key: 'sum', field: measured(grouping, sum, field) }];
  const [row] = await selectChecked(
    type,
    { entries, grouping },
    { where: testsOf(type, criteria) },
    { withDeleted },
  );
  return row?.['sum'];
}

/** It divides here, which needs none of Storm's functions on SQLite, and suits a column of any scale. */
export async function average(
  type: ModelType,
  field: Field,
  criteria: unknown,
  withDeleted: boolean,
): Promise<number | string | null> {
  const grouping = new Grouping(associationsOf(type));
  const summed = measured(grouping, sum, field);
  const entries = [
    { key: 'sum', field: field.definition.type === 'integer' ? asFloat(summed) : summed },
    { key: 'count', field: measured(grouping, count, field) },
  ];
  const [row] = await selectChecked(
    type,
    { entries, grouping },
    { where: testsOf(type, criteria) },
    { withDeleted },
  );
  const { sum: dividend, count: divisor } = row as { sum: number | bigint | string; count: number };
  if (divisor === 0) return null;
  if (typeof dividend === 'number') return dividend / divisor;
  const { scale = (digitsOf(String(dividend)) as Digits).fraction.length } = field.definition;
  const mean = Exact.of(dividend).over(Exact.of(divisor), scale + QUOTIENT_DIGITS);
  return formatDigits(digitsOf(String(mean)) as Digits, field.definition.scale ?? 0);
}

/** The first value in the field's order, which unlike MIN and MAX every type has on every engine. */
export async function extreme(
  type: ModelType,
  name: string,
  direction: 'asc' | 'desc',
  criteria: unknown,
  withDeleted: boolean,
): Promise<unknown> {
  const field = fieldNamed(type, name);
  const where = and(testsOf(type, criteria), { [field.name]: ne(null) });
  const first = { where, order: { [field.name]: direction }, limit: 1 };
  return (await pluck(type, field.name, first, { withDeleted }))[0] ?? null;
}

/** A row for each group, with the `sum` of a field if one is given, and else with its `count`. */
export function groupTotals(
  type: ModelType,
  groups: readonly Field[],
  summed: Field | undefined,
  criteria: unknown,
  withDeleted: boolean,
): Promise<PlainRow[]> {
  const grouping = new Grouping(associationsOf(type));
  const key = summed ? 'sum' : 'count';
  const clash = groups.find(({ name }) => name === key);
  if (clash)
    refuse(clash, `the rows have a ${key} of their own, so they cannot be grouped by a field of that name.`);
  const entries = [...entriesOf(groups), { key, field: measured(grouping, summed ? sum : count, summed) }];
  const given = isPlainObject(criteria) ? { ...criteria, include: undefined } : criteria;
  return selectChecked(type, { entries, grouping }, given, { withDeleted });
}
