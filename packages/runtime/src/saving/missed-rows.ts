import { StaleModelError, UnsupportedError } from '../errors/errors.js';
import { abandonAsStale } from '../records/abandoning.js';
import type { ModelType } from '../records/model-type.js';
import { stateOf, type Entity } from '../records/entity.js';
import { knownVersion } from './managed.js';

// The errors of a write that did not meet the one row that it was for. After one, finders read the row again.

export function gone(model: Entity): StaleModelError {
  abandonAsStale(model);
  const { type, deleted } = stateOf(model);
  const cure =
    type.table.deletedAt && !deleted
      ? 'Restore it first.'
      : `Make a new ${type.name} to store these values again.`;
  return new StaleModelError(`${type.name}: the row has been deleted, so nothing was saved. ${cure}`, {
    model: type.name,
  });
}

/** Keys that differ only in their microseconds are one key to Storm. The caller's transaction takes the write back. */
export function checkCount({ name }: ModelType, count: number, most: number): void {
  if (count <= most) return;
  throw new UnsupportedError(
    `${name}: its primary key, as Storm reads it, matches several rows, so none was written. Write this row with SQL, or give the table a key that tells them apart.`,
    { model: name },
  );
}

export function stale(model: Entity, verb: string): StaleModelError {
  abandonAsStale(model);
  const { name } = stateOf(model).type;
  return new StaleModelError(
    `${name}: the row has been changed or deleted since version ${knownVersion(model)} was read, so nothing was ${verb}. Reload it, and try again.`,
    { model: name, field: 'version' },
  );
}
