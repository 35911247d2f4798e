import type { Context } from '../context/context.js';
import type { Row } from '../tables/table.js';
import { stateOf, type Entity } from './entity.js';

// A hook's getter, or a load for a neighbour, may refresh an instance that the program holds. The program's decisions
// still rest on the old version, so its save must be refused until it has been handed the instance again.

const unseen = new WeakSet<Entity>();

/** Before the model is given this row, which the program has not asked for. */
export function noteUnseenVersion(model: Entity, row: Row): void {
  const { type, row: own } = stateOf(model);
  const { version } = type.table;
  if (version && own?.[version.index] !== row[version.index]) unseen.add(model);
}

export function markVersionSeen({ transaction }: Context, model: Entity): void {
  if (stateOf(model).type.table.version && !transaction?.implicit) unseen.delete(model);
}

/** Always false for a hook, which has read the row for itself. */
export function hasUnseenVersion({ transaction }: Context, model: Entity): boolean {
  return stateOf(model).type.table.version !== undefined && !transaction?.implicit && unseen.has(model);
}
