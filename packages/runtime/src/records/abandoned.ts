import type { Context } from '../context/context.js';
import type { Transaction } from '../context/transaction.js';
import type { KeyId } from '../tables/keys.js';
import type { Binding } from './binding.js';
import { hasChanges } from './changes.js';
import { stateOf, type Entity } from './entity.js';
import { watchForHooks } from './hook-changes.js';

// A rollback leaves changes pending, so that whoever holds the model can save it again. But a model that the
// transaction found for itself often has no such holder, and the next to find it would save those changes unawares.

/** A save goes on to the children that a model holds. */
function mayCarryChanges(model: Entity): boolean {
  return stateOf(model).links !== undefined || hasChanges(model);
}

/** The transaction, if there is one, has found an instance that the scope had already. */
export function noteFound(context: Context, model: Entity): void {
  const { transaction } = context;
  if (!transaction) return;
  transaction.attempt?.touch(model);
  if (transaction.implicit) return watchForHooks(context, model);
  transaction.watch(model, () => {
    transaction.onRetry(() => void (stateOf(model).rare.abandoned = false));
    return { undo: () => void (stateOf(model).rare.abandoned = mayCarryChanges(model)) };
  });
}

/** Whether a transaction's finders must pass it over, for what one that rolled back has left in it. */
export function isAbandoned(model: Entity): boolean {
  const rare = stateOf(model).rareIfAny;
  return rare?.abandoned === true && !rare.claim && (rare.abandoned = mayCarryChanges(model));
}

/** The instances that a transaction has put in the map leave with it, unless they are still plain copies of committed rows. */
export function noteLoaded(
  transaction: Transaction,
  binding: Binding,
  map: Map<KeyId, Entity>,
  loaded: readonly (readonly [KeyId, Entity])[],
): void {
  const uncommitted = transaction.wrote(binding.history);
  const evict = (test: (model: Entity) => boolean): void => {
    for (const [id, model] of loaded) if (map.get(id) === model && test(model)) map.delete(id);
  };
  transaction.onRetry(() => evict(() => true));
  transaction.onRollback(() =>
    evict((model) => uncommitted || (!transaction.implicit && mayCarryChanges(model))),
  );
}
