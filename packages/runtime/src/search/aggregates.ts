import { currentContext } from '../context/context.js';
import { QueryError } from '../errors/errors.js';
import { digitsOf, formatDigits, fromUnits, toUnits } from '../fields/exact-number.js';
import type { Field } from '../fields/field.js';
import { Problem } from '../fields/field-type.js';
import { allOf, isNull, negate } from '../query/conditions.js';
import { refuse } from '../query/field-tests.js';
import { associationsOf } from '../associations/registry.js';
import { parseCriteria } from '../query/criteria.js';
import { orderOf, sortsIn } from '../query/order.js';
import { queryOf, type Query, type Sort } from '../query/query.js';
import type { ModelType } from '../records/model-type.js';
import type { Row } from '../tables/table.js';
import { visible } from '../query/visibility.js';

/** The digits that an average of exact numbers has beyond its field's scale. */
const AVERAGE_DIGITS = 10;

/** Each row has the groups' values, the count of rows or of `summed` values, and their sum. */
export async function totals(
  type: ModelType,
  query: Query,
  groups: readonly Field[],
  summed?: Field,
): Promise<Row[]> {
  const context = currentContext();
  return type.binding(context).read(context, (store) => store.totals(query, groups, summed));
}

export function groupFields({ table, name: model }: ModelType, names: unknown): Field[] {
  const fields = [...new Set(table.fieldsNamed([names].flat().map(String)))];
  if (fields.length === 0) throw new QueryError(`${model}: name at least one field to group by.`, { model });
  for (const field of fields)
    if (field.type.family === 'json') refuse(field, 'a json field cannot be grouped by.');
  return fields;
}

/** Groups are ordered by their own fields, since they have no other. */
export function groupOrder(sorts: readonly Sort[], groups: readonly Field[]): Sort[] {
  for (const { field } of sorts)
    if (!groups.includes(field))
      refuse(field, 'groups can be ordered only by the fields that they are grouped by.');
  return [
    ...sorts,
    ...groups
      .filter((field) => !sorts.some((sort) => sort.field === field))
      .map((field) => ({ field, descending: false })),
  ];
}

export function valuesOfRow(fields: readonly Field[], row: Row): Record<string, unknown> {
  return Object.fromEntries(fields.map((field, n) => [field.name, field.revive(row[n]!)]));
}

export function summable({ table }: ModelType, name: string): Field {
  const field = table.field(name);
  if (field.type.family !== 'number')
    refuse(field, `only numbers can be summed, and this field is of type ${field.definition.type}.`);
  return field;
}

/** A sum in the field's own type. That of no rows is zero. */
export function sumFrom(field: Field, sum: Row[number] | undefined): unknown {
  const { type, scale = 0 } = field.definition;
  if (type === 'float') return Number(sum ?? 0);
  const digits = digitsOf(String(sum ?? 0))!;
  if (type === 'decimal') return formatDigits(digits, scale);
  const value = field.parse(formatDigits(digits, 0));
  if (type === 'integer' && field.store(value) instanceof Problem)
    refuse(field, "the sum is too large for a number to hold exactly. Declare the field as 'bigint'.");
  return value;
}

export async function groupTotals(
  type: ModelType,
  names: unknown,
  criteria: unknown,
  withDeleted: boolean,
  summed: Field | undefined,
): Promise<object[]> {
  const groups = groupFields(type, names);
  const measure = summed ? 'sum' : 'count';
  for (const field of groups)
    if (field.name === measure)
      refuse(
        field,
        `the rows have a ${measure} of their own, so they cannot be grouped by a field of that name.`,
      );
  const { query } = parseCriteria(associationsOf(type), criteria);
  const order = groupOrder(sortsIn(type.table, (criteria as { order?: unknown }).order ?? []), groups);
  const rows = await totals(type, visible({ ...query, order }, withDeleted), groups, summed);
  return rows.map((row) => ({
    ...valuesOfRow(groups, row),
    [measure]: summed ? sumFrom(summed, row.at(-1)) : row.at(-2),
  }));
}

export async function average(type: ModelType, field: Field, query: Query): Promise<number | string | null> {
  const [count, sum] = (await totals(type, queryOf(type.table, query.where), [], field))[0]!;
  if (count === 0) return null;
  if (field.definition.type === 'float' || field.definition.type === 'integer')
    return Number(sum) / Number(count);
  const digits = digitsOf(String(sum))!;
  const scale = (field.definition.scale ?? digits.fraction.length) + AVERAGE_DIGITS;
  // Twice the quotient, so that a half rounds away from zero.
  const doubled = (2n * toUnits(digits, scale)) / BigInt(count as number);
  return formatDigits(
    digitsOf(fromUnits((doubled + (doubled < 0n ? -1n : 1n)) / 2n, scale))!,
    field.definition.scale ?? 0,
  );
}

/** The first value in the field's order, which unlike MIN and MAX every type has on every engine. */
export async function extreme(
  type: ModelType,
  name: string,
  { where }: Query,
  direction: 'asc' | 'desc',
): Promise<unknown> {
  const { table } = type;
  const [context, field] = [currentContext(), table.field(name)];
  const query = {
    table,
    where: allOf([where, negate(isNull(field))]),
    order: orderOf(table, { [name]: direction }),
    limit: 1,
    columns: [field],
  };
  const [row] = await type.binding(context).select(context, query);
  return row ? field.revive(row[0]!) : null;
}
