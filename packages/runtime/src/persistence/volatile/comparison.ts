import type { Collation } from '../../dialects/collation.js';
import type { Dialect } from '../../dialects/dialect.js';
import { compareExactly } from '../../fields/exact-number.js';
import type { Field } from '../../fields/field.js';
import { compareValues, type Stored } from '../../fields/field-type.js';
import { withSortedKeys } from '../../fields/json.js';
import { typeOf } from '../../query/derived-field.js';
import { idOfKey, type KeyId } from '../../tables/keys.js';
import type { Row } from '../../tables/table.js';

/** How an engine compares a field's values: `key` first, then `compare` on what it answered. */
export interface Comparison {
  readonly key: (value: Stored) => Stored;
  readonly compare: (a: Stored, b: Stored) => number;
}

const same = (value: Stored): Stored => value;

export function collationOf(dialect: Dialect, field: Field): Collation {
  return dialect.behaviour.collation(typeOf(field).collatedAs);
}

export function comparisonOf(dialect: Dialect, field: Field): Comparison {
  if (field.type.family === 'text') return collationOf(dialect, field) as unknown as Comparison;
  const key = field.type.family === 'json' ? (value: Stored) => withSortedKeys(value as string) : same;
  return { key, compare: (a, b) => field.compare(a, b) };
}

/** For two fields of one family, which may be of different types. */
export function mixedComparison(dialect: Dialect, field: Field, other: Field): Comparison {
  const types = [field.definition.type, other.definition.type];
  // Where two collations meet, the binary one wins.
  if (field.type.family !== 'number') return comparisonOf(dialect, types[1] === 'enum' ? other : field);
  return {
    key: same,
    compare: types.includes('decimal') ? (a, b) => compareExactly(String(a), String(b)) : compareValues,
  };
}

/** Answers one primitive for all the keys that the engine holds equal; undefined when a part is NULL. */
export function keyReader(dialect: Dialect, fields: readonly Field[]): (values: Row) => KeyId | undefined {
  const keys = fields.map((field) => comparisonOf(dialect, field).key);
  return (values) =>
    values.includes(null) ? undefined : idOfKey(values.map((value, n) => keys[n]!(value!)));
}

export function valuesIn(row: Row, fields: readonly Field[]): Row {
  return fields.map((field) => row[field.index]!);
}
