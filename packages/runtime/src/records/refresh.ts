import type { Context } from '../context/context.js';
import type { Transaction } from '../context/transaction.js';
import { StaleModelError } from '../errors/errors.js';
import type { Field } from '../fields/field.js';
import type { Row } from '../tables/table.js';
import { abandonAsStale } from './abandoning.js';
import { fieldChanged, hasChanges } from './changes.js';
import { claimOn, isSavedByAnother } from './claim.js';
import { stateOf, valuesOf, type Entity } from './entity.js';
import type { Read } from './read.js';
import { Snapshot } from './snapshot.js';

// What becomes of an instance when its row is read again.

/** Returns false when the instance has not taken the row, and must be read again. */
export function refresh(context: Context, model: Entity, row: Row, read: Read): boolean {
  const root = context.transaction?.root;
  const { type, writtenAt, ownershipIfAny: ownership } = stateOf(model);
  // A locking query may have waited, so its row is the newest, whatever happened meanwhile in other transactions.
  const isOlder = read.locked
    ? ownership?.writer === root && writtenAt > read.readAt
    : hasNewerRow(model, root, read.readAt);
  if (isOlder || hasRow(model, row)) return true;
  if (!read.locked && (isSavedByAnother(model, root) || (ownership?.owner ?? root) !== root)) return true;

  if (hasChanges(model)) {
    if (!root) return true;
    const clash = clashingField(model, row);
    const isBeingSaved = claimOn(model) !== undefined && !read.locked;
    // A write that is on its way checks the version that the program saw.
    if ((read.internal || isBeingSaved) && (clash || type.table.version)) return isBeingSaved;
    if (clash) {
      abandonAsStale(model);
      throw new StaleModelError(
        `${clash.label} has an unsaved change, and the row's own value has changed too. Find it again, or use reload(), to take the row's.`,
        { model: type.name, field: clash.name },
      );
    }
  }
  mergeRow(context, model, row);
  return true;
}

function differingFields(model: Entity, row: Row): Field[] {
  const { row: own, type } = stateOf(model);
  return type.table.fields.filter((field, n) => own![n] !== row[n] && !field.same(own![n]!, row[n]!));
}

export function hasRow(model: Entity, row: Row): boolean {
  const { row: own, type } = stateOf(model);
  return type.table.fields.every((field, n) => own![n] === row[n] || field.same(own![n]!, row[n]!));
}

/** Whether it has been read, written or locked in a way that a read at that moment, in that transaction, may not show. */
export function hasNewerRow(model: Entity, root: Transaction | undefined, moment: number): boolean {
  const { readAt, writtenAt, binding, ownershipIfAny: ownership } = stateOf(model);
  if (readAt > moment || writtenAt > moment) return true;
  if (!ownership) return false;
  // Under repeatable read, MySQL gives a lock the newest row, and a later plain read the older one again.
  if (root?.isolation === 'repeatable read' && ownership.isLockedBy(root))
    return readAt > binding!.history.writtenAt;
  return ownership.wasLockedSince(moment, root);
}

/** A field that has a pending change, and has changed in the row too. */
function clashingField(model: Entity, row: Row): Field | undefined {
  return differingFields(model, row).find((field) => fieldChanged(model, field));
}

/** Refreshes each field that has no pending change. */
export function mergeRow(context: Context, model: Entity, row: Row): void {
  const fields = differingFields(model, row);
  if (fields.length === 0) return;
  const unchanged = fields.filter((field) => !fieldChanged(model, field));
  withNewRow(context.transaction, model, row, () => {
    for (const field of unchanged) valuesOf(model)[field.name] = field.revive(row[field.index]!);
  });
}

/** Replaces all the model's values, pending changes too. */
export function replaceRow(context: Context, model: Entity, row: Row): void {
  withNewRow(context.transaction, model, row, () => stateOf(model).type.read(model, row));
}

/** A rollback gives back the old row, since the new one may have been the transaction's own work. */
function withNewRow(transaction: Transaction | undefined, model: Entity, row: Row, assign: () => void): void {
  const state = stateOf(model);
  const [before, { row: previous, readAt }] = [transaction && new Snapshot(model), state];
  assign();
  state.row = row;
  if (!transaction || !before) return;
  const after = new Snapshot(model);
  transaction.onRollback(() => {
    // Another task has written or read it since.
    if (state.row !== row) return;
    state.row = previous;
    state.readAt = Math.min(readAt, state.readAt);
    before.restore(after);
  });
}

/**
 * Tells the scope's instance of a committed write through a copy, which took the row from `before` to `after`,
 * or away. The program may hold that instance, so it takes the new values where that is surely right.
 */
export function passOnWrite(copy: Entity, original: Entity, before: Row, after: Row | undefined): void {
  const state = stateOf(original);
  const { ownership, row, type } = state;
  ownership.markOutdated();
  if (!after || !row || ownership.owner || ownership.claim || hasChanges(original)) return;
  const { writtenAt, ownership: copied } = stateOf(copy);
  if (state.writtenAt > writtenAt) return;
  // A version or a lock vouches for the whole row. Otherwise the copy knows only what it wrote.
  const whole = type.table.version !== undefined || copied.isLockedBy(copied.lastOwner);
  const merged = whole ? after : row.map((value, n) => (after[n] === before[n] ? value : after[n]!));
  withNewRow(undefined, original, merged, () => type.read(original, merged));
}
