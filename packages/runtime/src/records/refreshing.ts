import { tick } from '../context/clock.js';
import type { Context } from '../context/context.js';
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
  const { writer, writtenAt = 0, claim, locker } = state.rareIfAny ?? {};
  const unseenWrite = writer !== undefined && writer !== context.transaction?.root && writer.endedAt > readAt;
  if (state.readAt > readAt || writtenAt > readAt || unseenWrite) return;
  // Only the lock's holder can change the row. To MySQL's repeatable read, a plain read still shows the older one.
  const locked = locker !== undefined && locker.endedAt > readAt;
  if (locked && (locker !== context.transaction?.root || state.readAt > state.binding!.history.writtenAt))
    return;
  state.readAt = readAt;
  if (claim || state.row!.every((value, index) => value === row[index]) || hasChanges(model)) return;
  adoptRow(context, model, row);
}

/** The query may have waited for the lock, so its row is the newest, whatever happened meanwhile in other transactions. */
export function refreshLocked(context: Context, model: Entity, row: Row, readAt: number): void {
  const state = stateOf(model);
  const { writer, writtenAt } = state.rare;
  if (writer === context.transaction!.root && writtenAt > readAt) return;
  if (state.row!.some((value, index) => value !== row[index])) rebase(context, model, row);
  markLocked(context, model);
}

export function markLocked({ transaction }: Context, model: Entity): void {
  const state = stateOf(model);
  const { rare } = state;
  state.readAt = tick();
  if (rare.locker === transaction!.root) return;
  rare.locker = transaction!.root;
  transaction!.onRollback(() => void (rare.locker = undefined));
}

/** Under a lock the caller must see the row as it is. So pending changes move onto it, unless it has changed in the same field. */
function rebase(context: Context, model: Entity, row: Row): void {
  const { type, row: known } = stateOf(model);
  const pending = type.table.fields
    .filter((field) => fieldChanged(model, field))
    .map((field) => [field, valuesOf(model)[field.name]] as const);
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

/** Replaces the model's values with a row's. A rollback gives back those that it read in the transaction. */
export function adoptRow(
  { transaction }: Context,
  model: Entity,
  row: Row,
  kept: readonly (readonly [Field, unknown])[] = [],
): void {
  const state = stateOf(model);
  const [before, previous] = [transaction && new Snapshot(model), state.row];
  state.type.read(model, row);
  for (const [field, value] of kept) valuesOf(model)[field.name] = value;
  state.row = row;
  if (!transaction || !before) return;
  const after = new Snapshot(model);
  transaction.onRollback(() => {
    state.row = previous;
    before.restore(after);
  });
}
