import { tick } from '../context/clock.js';
import type { Context } from '../context/context.js';
import type { Transaction } from '../context/transaction.js';
import { StaleModelError } from '../errors/errors.js';
import type { Field } from '../fields/field.js';
import type { Row } from '../tables/table.js';
import { fieldChanged, hasChanges } from './changes.js';
import { stateOf, valuesOf, type Entity } from './entity.js';
import { Snapshot } from './snapshot.js';

// What becomes of an instance when its row is read again. `readAt` is from before the query.

/** Gives a model its row's newer values, unless it has changes of its own, or knows better than this read. */
export function refresh(context: Context, model: Entity, row: Row, readAt: number): void {
  const state = stateOf(model);
  if (knowsBetter(model, context.transaction?.root, readAt)) return;
  if (!state.rareIfAny?.claim && !hasRow(model, row) && !hasChanges(model)) adoptRow(context, model, row);
  state.readAt = readAt;
}

export function hasRow(model: Entity, row: Row): boolean {
  const { row: own, type } = stateOf(model);
  return type.table.fields.every((field, n) => own![n] === row[n] || field.same(own![n]!, row[n]!));
}

/** Whether it has been read, written or locked in a way that this read, in this transaction, may not show. */
export function knowsBetter(model: Entity, root: Transaction | undefined, readAt: number): boolean {
  const state = stateOf(model);
  const { writer, writtenAt = 0, locker } = state.rareIfAny ?? {};
  if (state.readAt > readAt || writtenAt > readAt) return true;
  if (writer && writer !== root && writer.endedAt > readAt) return true;
  return locker !== undefined && locker.endedAt > readAt && (locker !== root || showsSnapshot(locker, model));
}

/** At this level MySQL answers a lock with the newest row, and a later plain read with the older one again. */
function showsSnapshot(locker: Transaction, model: Entity): boolean {
  const { readAt, binding } = stateOf(model);
  return locker.isolation === 'repeatable read' && readAt > binding!.history.writtenAt;
}

/** The query may have waited for the lock, so its row is the newest, whatever happened meanwhile in other transactions. */
export function refreshLocked(context: Context, model: Entity, row: Row, readAt: number): void {
  const state = stateOf(model);
  const { writer, writtenAt } = state.rare;
  if (writer === context.transaction!.root && writtenAt > readAt) return;
  if (!hasRow(model, row)) rebase(context, model, row);
  markLocked(context, model);
}

export function markLocked({ transaction }: Context, model: Entity): void {
  const state = stateOf(model);
  const { rare } = state;
  state.readAt = tick();
  const { root } = transaction!;
  if (!root.implicit) rare.taker = root;
  if (rare.locker === root) return;
  rare.locker = root;
  // A savepoint's rollback may free the lock.
  transaction!.onRollback(() => void (root.endedAt === Infinity && (rare.locker = undefined)));
}

/** Under a lock the caller must see the row as it is. So pending changes move onto it, unless it has changed in the same field. */
function rebase(context: Context, model: Entity, row: Row): void {
  const { type, row: known } = stateOf(model);
  const pending = pendingIn(model);
  const clash = pending.find(
    ([field]) => !field.matches(field.revive(known![field.index]!), row[field.index]!),
  )?.[0];
  if (clash) {
    throw new StaleModelError(
      `${clash.label} has an unsaved change, and the row's own value has changed too. Use reload({ lock }) to take the row's.`,
      { model: type.name, field: clash.name },
    );
  }
  adoptRow(context, model, row, pending);
}

function pendingIn(model: Entity): (readonly [Field, unknown])[] {
  return stateOf(model)
    .type.table.fields.filter((field) => fieldChanged(model, field))
    .map((field) => [field, valuesOf(model)[field.name]] as const);
}

/** For a model that is being deleted, whose hooks must see the row as it is. Its pending changes stay, and will not be written. */
export function takeLastRow(context: Context, model: Entity, row: Row): void {
  if (!hasRow(model, row)) adoptRow(context, model, row, pendingIn(model));
}

/** Replaces the model's values with a row's. A rollback gives back those that it read in the transaction. */
export function adoptRow(
  { transaction }: Context,
  model: Entity,
  row: Row,
  kept: readonly (readonly [Field, unknown])[] = [],
): void {
  const state = stateOf(model);
  const [before, { row: previous, readAt }] = [transaction && new Snapshot(model), state];
  state.type.read(model, row);
  for (const [field, value] of kept) valuesOf(model)[field.name] = value;
  state.row = row;
  if (!transaction || !before) return;
  const after = new Snapshot(model);
  transaction.onRollback(() => {
    state.row = previous;
    state.readAt = Math.min(readAt, state.readAt);
    before.restore(after);
  });
}
