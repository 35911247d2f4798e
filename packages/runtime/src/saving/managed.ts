import type { Context } from '../context/context.js';
import { ValidationError } from '../errors/errors.js';
import type { Field } from '../fields/field.js';
import type { Stored } from '../fields/field-type.js';
import type { Awaitable } from '../language/awaitable.js';
import { allOf, compare, hasKey } from '../query/conditions.js';
import type { Condition } from '../query/query.js';
import { live } from '../query/visibility.js';
import type { Binding } from '../records/binding.js';
import { storedKey } from '../records/changes.js';
import { isDeleted, stateOf, valuesOf, type Entity } from '../records/entity.js';
import type { Cells, Table } from '../tables/table.js';

// Timestamps and versions: what Storm adds to every write.

/** An instant, as this column keeps it. */
export function instantIn(field: Field, instant: number): Stored {
  return field.type.coarsen?.(instant, field.definition) ?? instant;
}

/** Cells that set one field. */
export function cellsWith(table: Table, field: Field, value: Stored | null): Cells {
  return table.fields.map((each) => (each === field ? value : undefined));
}

/** The cells of an update, with `updatedAt` unless they have one. */
export function withUpdatedAt({ updatedAt }: Table, cells: Cells): Cells {
  return updatedAt && cells[updatedAt.index] === undefined
    ? cells.with(updatedAt.index, instantIn(updatedAt, Date.now()))
    : cells;
}

/** One UPDATE that raises each row's version, whatever it is. */
export function updateAndRaiseVersion(
  context: Context,
  binding: Binding,
  blind: boolean,
  where: Condition,
  cells: Cells,
  amounts?: Cells,
): Awaitable<number> {
  const { table } = binding;
  const added = table.version
    ? (amounts ?? table.fields.map(() => undefined)).with(table.version.index, 1)
    : amounts;
  return binding.write(context, blind, (store) => store.update(table, where, cells, added));
}

/** What such an update did to one model's row, as far as the model knows. One that was stale stays so. */
export function withNextVersion(model: Entity, cells: Cells): Cells {
  const { version } = stateOf(model).type.table;
  return version ? cells.with(version.index, knownVersion(model) + 1) : cells;
}

/** The property, so that a form can carry the version that it was made from. */
export function knownVersion(model: Entity): number {
  const { type } = stateOf(model);
  const value = valuesOf(model)['version'];
  if (Number.isSafeInteger(value)) return value as number;
  throw new ValidationError([{ field: 'version', message: 'version must be an integer' }], {
    model: type.name,
  });
}

/** The model's row, if nobody has written or deleted it since. */
export function unchangedRowOf(model: Entity): Condition {
  const { table } = stateOf(model).type;
  const key = hasKey(table.primary, storedKey(model));
  if (table.version)
    return allOf([
      key,
      compare(table.version, '=', knownVersion(model)),
      ...(isDeleted(model) ? [] : [live(table)]),
    ]);
  return table.deletedAt && !isDeleted(model) ? allOf([key, live(table)]) : key;
}
