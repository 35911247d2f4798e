import { createHash } from 'node:crypto';
import { QueryError } from '../errors/errors.js';
import { Problem } from '../fields/field-type.js';
import type { Row, Table } from '../tables/table.js';
import type { Sort } from './query.js';
import { cannotGoOn } from './keyset.js';

// A cursor is the last row's sort values, and a digest that ties them to the model and the order. It holds
// no secret: whoever makes one up can choose only where to start, among the rows that the criteria allow.

const LONGEST_VALUE = 20_000;
/** A character may take three bytes, and those four in base64. */
const LONGEST_PART = 4 * LONGEST_VALUE + 100;

function digest({ model }: Table, order: readonly Sort[], payload: string): string {
  const sorts = order.map(({ field, descending, nulls }) => [
    field.name,
    descending,
    ...(nulls ? [nulls] : []),
  ]);
  return createHash('sha256')
    .update(JSON.stringify([model, sorts, payload]))
    .digest('base64url')
    .slice(0, 16);
}

/** `sorted` has one value for each sort. */
export function writeCursor(table: Table, order: readonly Sort[], sorted: Row): string {
  const values = order.map(({ field }, n) => {
    const value = field.revive(sorted[n] ?? null);
    const json = field.toJson(value);
    if (value !== null && field.store(value) instanceof Problem)
      throw cannotGoOn(field, "a row's value is none that the field takes");
    if (JSON.stringify(json).length > LONGEST_VALUE)
      throw cannotGoOn(field, `a row's value is over a cursor's limit of ${LONGEST_VALUE} characters`);
    return json;
  });
  const payload = Buffer.from(JSON.stringify(values)).toString('base64url');
  return `${payload}.${digest(table, order, payload)}`;
}

/** One value for each sort. */
export function readCursor(table: Table, order: readonly Sort[], cursor: unknown): Row {
  const refuse = (): never => {
    throw new QueryError(
      `${table.model}.paginate: this cursor is not the next of a page in this order. Leave it out to start again.`,
      { model: table.model },
    );
  };
  if (typeof cursor !== 'string' || cursor.length > order.length * LONGEST_PART) return refuse();
  const [payload = ''] = cursor.split('.', 1);
  if (cursor !== `${payload}.${digest(table, order, payload)}`) refuse();
  let values: unknown;
  try {
    values = JSON.parse(Buffer.from(payload, 'base64url').toString());
  } catch {
    refuse();
  }
  if (!Array.isArray(values) || values.length !== order.length) return refuse();
  return order.map(({ field }, n) => {
    const stored = values[n] === null ? null : field.storeLoosely(values[n]);
    return stored instanceof Problem ? refuse() : stored;
  });
}
