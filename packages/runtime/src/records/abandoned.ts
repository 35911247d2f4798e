import type { Context } from '../context/context.js';
import type { Transaction } from '../context/transaction.js';
import type { KeyId } from '../tables/keys.js';
import type { Binding } from './binding.js';
import { hasChanges } from './changes.js';
import { stateOf, type Entity } from './entity.js';
import { isTaken, take } from './twins.js';
import { watchForHooks } from './hook-changes.js';
import { Snapshot } from './snapshot.js';

// A rollback leaves changes pending, so that whoever holds the model can save it again. But a model that the
// transaction found for itself often has no such holder, and the next to find it would save those changes unawares.

/** What this layer needs of a model's associations. */
export interface Holder {
  /** Whether a save of the model would write anything beneath it. */
  holdsChanges(): boolean;
  /** The same, without looking into its children. */
  holdsEdits(): boolean;
}

function holdsChanges(model: Entity): boolean {
  return (stateOf(model).links as Holder | undefined)?.holdsChanges() === true;
}

function carriesChanges(model: Entity): boolean {
  return hasChanges(model) || holdsChanges(model);
}

/** The transaction, if there is one, has found an instance that the scope had already. */
export function noteFound(context: Context, model: Entity): void {
  const { transaction } = context;
  if (!transaction) return;
  take(transaction, model);
  if (transaction.implicit) return watchForHooks(context, model);
  if (isTaken(model, transaction.root)) return;
  transaction.watch(model, () => {
    const pending = hasChanges(model) ? new Snapshot(model) : undefined;
    const held = (stateOf(model).links as Holder | undefined)?.holdsEdits();
    transaction.onRetry(() => void (stateOf(model).rare.abandoned = false));
    const changed = (): boolean =>
      (pending ? !pending.current : hasChanges(model)) || (!held && holdsChanges(model));
    return { undo: () => void (changed() && (stateOf(model).rare.abandoned = true)) };
  });
}

/** Whether a transaction's finders must pass it over, for what one that rolled back has left in it. */
export function isAbandoned(model: Entity): boolean {
  const rare = stateOf(model).rareIfAny;
  return rare?.abandoned === true && !rare.claim && (rare.abandoned = carriesChanges(model));
}

/**
 * Answers a list for the instances that a transaction is about to put in the map. They leave with it, unless they
 * are then still plain copies of committed rows.
 */
export function loadedIn(
  transaction: Transaction,
  binding: Binding,
  map: Map<KeyId, Entity>,
): [KeyId, Entity][] {
  const loaded: [KeyId, Entity][] = [];
  const evict = (test: (model: Entity) => boolean): void => {
    for (const [id, model] of loaded) if (test(model) && map.get(id) === model) map.delete(id);
  };
  transaction.onRetry(() => evict(() => true));
  // Its rows may be the work of a transaction around this one, and then last as long as that.
  transaction.writerOf(binding.history)?.onRollback(() => evict(() => true));
  transaction.onRollback(() =>
    evict((model) => carriesChanges(model) && (stateOf(model).rare.abandoned = true)),
  );
  return loaded;
}
