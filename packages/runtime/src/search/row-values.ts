import { QueryError } from '../errors/errors.js';
import { isPlainObject } from '../errors/options.js';
import { kindOf } from '../errors/wording.js';
import { Problem } from '../fields/field-type.js';
import { json } from '../fields/json.js';
import type { ColumnInfo } from './any-table.js';
import { scalar } from './sql-text.js';

const ZONED = /^\d{4}-\d\d-\d\dT[\d:.]+(?:Z|[+-]\d\d:\d\d)$/;

/** A row's values by column. An undefined value is no value at all. */
export function givenIn(row: unknown, table: string): Map<string, unknown> {
  if (isPlainObject(row)) return new Map(Object.entries(row).filter(([, value]) => value !== undefined));
  throw new QueryError(
    `A row of ${table} is a plain object, not ${kindOf(row)}.${Array.isArray(row) ? ' For several, use insertRows().' : ''}`,
  );
}

/** Whether how this value is sent depends on its column's type. */
export function dependsOnColumn(value: unknown): boolean {
  return Array.isArray(value) || (typeof value === 'string' && ZONED.test(value));
}

/** The values as parameters. An object is sent as JSON, and so is an array unless its column is one. */
export function parametersOf(
  given: ReadonlyMap<string, unknown>,
  table: string,
  columns: readonly ColumnInfo[],
): Map<string, unknown> {
  const parameter = (column: string, value: unknown): unknown => {
    const what = `${table}.${column}`;
    const takes = dependsOnColumn(value) && columns.find(({ name }) => name === column)?.takes;
    if (takes === 'array' && Array.isArray(value)) return value;
    if (takes === 'Date' && typeof value === 'string') return scalar(new Date(value), what);
    if (!isPlainObject(value) && !Array.isArray(value)) return scalar(value, what);
    const text = json.store(value, { type: 'json' });
    if (text instanceof Problem) throw new QueryError(`${what} ${text.message}.`);
    return text;
  };
  return new Map([...given].map(([column, value]) => [column, parameter(column, value)]));
}
