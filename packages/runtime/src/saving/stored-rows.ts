import type { Context } from '../context/context.js';
import { groupBy } from '../language/group-by.js';
import { hasAnyKey, keyChunks } from '../query/conditions.js';
import type { Condition } from '../query/query.js';
import { storedId, storedKey } from '../records/changes.js';
import { stateOf, type Entity } from '../records/entity.js';
import { rowsByKey } from '../records/find-by-key.js';
import type { Row } from '../tables/table.js';

/** Conditions that together name the rows of these models, which are of one table. */
export function keyConditions(models: readonly Entity[]): Condition[] {
  const { primary } = stateOf(models[0]!).type.table;
  return keyChunks(primary, models.map(storedKey)).map((keys) => hasAnyKey(primary, keys));
}

export function byBinding(models: readonly Entity[]): Iterable<Entity[]> {
  return groupBy(models, (model) => stateOf(model).binding).values();
}

/** The rows of stored models as they are now, with one query for each table. With a lock, they stay so. */
export async function readRowsOf(
  context: Context,
  models: readonly Entity[],
  lock?: 'update' | 'no key update',
): Promise<Map<Entity, Row | undefined>> {
  const rows = new Map<Entity, Row | undefined>();
  for (const group of byBinding(models)) {
    const binding = stateOf(group[0]!).binding!;
    const found = await rowsByKey(context, binding, binding.table.primary, group.map(storedKey), lock);
    for (const model of group) rows.set(model, found.get(storedId(model)!));
  }
  if (lock)
    noteRowLocks(
      context,
      models.filter((model) => rows.get(model)),
    );
  return rows;
}

/** The transaction has locked these models' rows to write them, so it must wait for no save that waits for the rows. */
export function noteRowLocks({ transaction }: Context, models: readonly Entity[]): void {
  if (transaction) for (const model of models) stateOf(model).ownership.markLocked(transaction, 'written');
}
