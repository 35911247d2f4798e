import { groupBy } from '../language/group-by.js';
import { hasAnyKey, keyChunks } from '../query/conditions.js';
import type { Condition } from '../query/query.js';
import { storedKey } from '../records/changes.js';
import { stateOf, type Entity } from '../records/entity.js';

/** Conditions that together name the rows of these models, which are of one table. */
export function rowsOf(models: readonly Entity[]): Condition[] {
  const { primary } = stateOf(models[0]!).type.table;
  return keyChunks(primary, models.map(storedKey)).map((keys) => hasAnyKey(primary, keys));
}

export function byBinding(models: readonly Entity[]): Iterable<Entity[]> {
  return groupBy(models, (model) => stateOf(model).binding).values();
}
