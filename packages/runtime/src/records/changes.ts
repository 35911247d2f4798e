import type { Field } from '../fields/field.js';
import { Problem, type Stored } from '../fields/field-type.js';
import { idIn, keyIn, type Key, type KeyId } from '../tables/keys.js';
import type { Row } from '../tables/table.js';
import type { ModelType } from './model-type.js';
import { stateOf, valuesOf, type Entity } from './entity.js';
import { QueryError } from '../errors/errors.js';

export function fieldChanged(model: Entity, field: Field): boolean {
  const { row } = stateOf(model);
  const value = valuesOf(model)[field.name];
  return row ? !field.matches(value, row[field.index]!) : value !== undefined;
}

export function hasChanges(model: Entity): boolean {
  const { type, row } = stateOf(model);
  return (
    row === undefined ||
    type.table.fields.some((field) => !field.matches(valuesOf(model)[field.name], row[field.index]!))
  );
}

/** For a new model, every field that has a value, each from undefined. */
export function changesOf(model: Entity): Record<string, { from: unknown; to: unknown }> {
  const { type, row } = stateOf(model);
  const changed = type.table.fields.filter((field) => fieldChanged(model, field));
  return Object.fromEntries(
    changed.map((field) => [
      field.name,
      { from: row && field.revive(row[field.index]!), to: valuesOf(model)[field.name] },
    ]),
  );
}

/** The key that these properties hold now; undefined when one is missing or not of its type. */
export function currentKey(model: Entity, fields: readonly Field[]): Key | undefined {
  const { row } = stateOf(model);
  const key: Stored[] = [];
  for (const field of fields) {
    const value = valuesOf(model)[field.name];
    if (value === null || value === undefined) return undefined;
    const stored = value === row?.[field.index] && !field.type.revive ? value : field.store(value);
    if (stored instanceof Problem) return undefined;
    key.push(stored as Stored);
  }
  return key;
}

/** The identity of the model's row; undefined for a new model, and for a view's. */
export function storedId(model: Entity): KeyId | undefined {
  const { type, row } = stateOf(model);
  return row && idIn(row, type.table.primary);
}

/** The key by which a write finds the model's row. SQLite lets an old table's key be null, and such a key finds none. */
export function storedKey(model: Entity): Key {
  const { type, row } = stateOf(model);
  return keyOfRow(type, row!);
}

export function keyOfRow(type: ModelType, row: Row): Key {
  const key = keyIn(row, type.table.primary);
  if (key) return key;
  throw new QueryError(
    `${type.name}: this row's primary key is null, so it cannot be written. Give it a key with SQL.`,
    { model: type.name },
  );
}
