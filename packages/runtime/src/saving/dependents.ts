import { BuiltInAssociation } from '../associations/built-in.js';
import type { HasMany } from '../associations/has-many.js';
import { associationsOf } from '../associations/registry.js';
import { runtimeAssociationsOf } from '../associations/runtime-associations.js';
import { groupBy } from '../language/group-by.js';
import { hasAnyKey, keyChunks } from '../query/conditions.js';
import type { Condition } from '../query/query.js';
import { stateOf, type Entity } from '../records/entity.js';
import { storedKey } from '../records/changes.js';

/** The associations that a delete follows. A soft one follows only those that a restore can follow too. */
export function dependentAssociations(model: Entity, softly: boolean): HasMany[] {
  const { type } = stateOf(model);
  const builtIn = runtimeAssociationsOf(model).flatMap((each) =>
    each instanceof BuiltInAssociation ? (each.dependentsOn(type) ?? []) : [],
  );
  const all = [...associationsOf(type).dependents, ...builtIn];
  return softly
    ? all.filter(({ dependents, target }) => dependents === 'delete' && target.table.deletedAt)
    : all;
}

/** Conditions that together name the rows of these models, which are of one table. */
export function rowsOf(models: readonly Entity[]): Condition[] {
  const { primary } = stateOf(models[0]!).type.table;
  return keyChunks(primary, models.map(storedKey)).map((keys) => hasAnyKey(primary, keys));
}

export function byBinding(models: readonly Entity[]): Iterable<Entity[]> {
  return groupBy(models, (model) => stateOf(model).binding).values();
}
