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
import { noteUnseenVersion } from './unseen-versions.js';

// What becomes of an instance when its row is read again.

/**
 * Gives an instance the row of a read, where the rules allow. Returns whether the read counts for the instance; if
 * not, the next finder or getter of a transaction reads it again.
 */
export function refresh(context: Context, model: Entity, row: Row, read: Read): boolean {
  const root = context.transaction?.root;
  const { type, writtenAt, ownershipIfAny: ownership } = stateOf(model);
  // A locking query may have waited, so its row is the newest, whatever happened meanwhile in other transactions.
  const isOlder = read.locked
    ? ownership?.writer === root && writtenAt > read.readAt
    : hasNewerRow(model, root, read.readAt);
  if (isOlder || hasRow(model, row)) return true;
  if (!read.locked && (isSavedByAnother(model, root) || (ownership?.owner ?? root) !== root)) return true;

  const [isChanged, isBeingSaved] = [hasChanges(model), claimOn(model) !== undefined && !read.locked];
  if (isChanged && !root) return true;
  const { version } = type.table;
  const clash = isChanged ? clashingField(model, row) : undefined;
  // A write that is on its way goes ahead, and checks the version that the program saw.
  if (isBeingSaved && (clash || version)) return true;
  if (isChanged && (clash || version) && (read.lenient || ownership?.abandonment)) return false;
  if (clash) {
    abandonAsStale(model);
    throw new StaleModelError(
      `${clash.label} has an unsaved change, and the row's own value has changed too. Find it again, or use reload(), to take the row's.`,
      { model: type.name, field: clash.name },
    );
  }
  if (version && root && (read.lenient || read.prefersHeld)) noteUnseenVersion(model, row);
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
export function mergeRow({ transaction }: Context, model: Entity, row: Row): void {
  const state = stateOf(model);
  const { binding } = state;
  // A row that is the transaction's own work goes with it. A trigger or a cascade may have made it that unawares.
  const writer = binding && transaction?.writerOf(binding.history);
  if (!writer && transaction?.hasWritten) transaction.onRollback(() => state.ownership.markOutdated());
  takeRow(model, row, writer);
}

/** `mergeRow`, which a rollback of `undoneBy` takes back. */
export function takeRow(model: Entity, row: Row, undoneBy: Transaction | undefined): void {
  const fields = differingFields(model, row);
  if (fields.length === 0) return;
  const unchanged = fields.filter((field) => !fieldChanged(model, field));
  withNewRow(undoneBy, model, row, () => {
    for (const field of unchanged) valuesOf(model)[field.name] = field.revive(row[field.index]!);
  });
}

/** Replaces all the model's values, pending changes too. */
export function replaceRow(context: Context, model: Entity, row: Row): void {
  withNewRow(context.transaction, model, row, () => stateOf(model).type.read(model, row));
}

function withNewRow(undoneBy: Transaction | undefined, model: Entity, row: Row, assign: () => void): void {
  const state = stateOf(model);
  const [before, { row: previous, readAt }] = [undoneBy && new Snapshot(model), state];
  assign();
  state.row = row;
  if (!undoneBy || !before || !previous) return;
  const after = new Snapshot(model);
  undoneBy.onRollback(() => {
    // Another task has written or read it since.
    if (state.row !== row) return;
    // An assignment stays pending, though its value be the one that the old row had.
    const assigned = state.type.table.fields.filter(
      (field) => !after.holds(field) && field.matches(valuesOf(model)[field.name], previous[field.index]!),
    );
    state.row = assigned.reduce((cells, { index }) => cells.with(index, row[index]!), previous);
    state.readAt = Math.min(readAt, state.readAt);
    before.restore(after);
  });
}
