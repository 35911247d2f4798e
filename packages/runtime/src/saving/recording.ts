import { markChildSaved } from '../associations/membership.js';
import { keepRolledBackEdits } from '../associations/rolled-back-edits.js';
import { recordWrite } from '../associations/undo.js';
import { tick } from '../context/clock.js';
import { openScope, type Context } from '../context/context.js';
import type { Field } from '../fields/field.js';
import type { Binding } from '../records/binding.js';
import { storedId } from '../records/changes.js';
import { isDeleted, stateOf, valuesOf, type Entity } from '../records/entity.js';
import { noteWrite } from '../records/identity-map.js';
import { announce } from '../records/observers.js';
import { idIn, type Key } from '../tables/keys.js';
import type { Cells, Row } from '../tables/table.js';

// After a write: keeps each model true to its row, until a rollback.

export function recordInsert(
  context: Context,
  binding: Binding,
  model: Entity,
  cells: Cells,
  key: Key | undefined,
): void {
  const state = stateOf(model);
  const values = valuesOf(model);
  const { primary, managed } = binding.table;
  const { readAt } = state;
  const row = cells.map((cell) => cell ?? null);
  for (let n = 0; key && n < primary.length; n++) {
    const field = primary[n]!;
    if (cells[field.index] === undefined) values[field.name] = field.revive((row[field.index] = key[n]!));
  }
  state.binding = binding;
  state.readAt = tick();

  giveChosenValues(context, model, row, managed);
  recordRow(context, model, row);
  openScope(context)?.forget(model);
  renewOnRollback(context, model, cells, readAt);

  announce(context, model, 'created');
}

/** Makes a model new again when the insert of these cells is rolled back. */
export function renewOnRollback({ transaction }: Context, model: Entity, cells: Cells, readAt: number): void {
  const state = stateOf(model);
  transaction?.onRollback(() => {
    for (const field of state.type.table.primary)
      if (cells[field.index] === undefined) valuesOf(model)[field.name] = undefined;
    state.binding = state.row = undefined;
    state.readAt = readAt;
  });
}

/** `chosen` has the fields, beside the managed ones, whose new values the model's properties do not have yet. */
export function recordUpdate(context: Context, model: Entity, cells: Cells, chosen?: readonly Field[]): void {
  const state = stateOf(model);
  const { managed } = state.type.table;
  const [previous, wasDeleted] = [state.row!, isDeleted(model)];
  giveChosenValues(context, model, cells, chosen ? [...managed, ...chosen] : managed);

  recordRow(
    context,
    model,
    previous.map((value, n) => (cells[n] === undefined ? value : cells[n])),
  );
  context.transaction?.onRollback(() => void (state.row = previous));
  announce(context, model, isDeleted(model) === wasDeleted ? 'updated' : wasDeleted ? 'restored' : 'deleted');
}

export function recordDelete(context: Context, model: Entity): void {
  markDeleted(context, model);
  announce(context, model, 'deleted');
}

export function markDeleted(context: Context, model: Entity): void {
  const state = stateOf(model);
  state.deleted = true;
  state.writtenAt = tick();
  if (context.transaction) state.ownership.markLocked(context.transaction, 'written');
  recordWrite(() => void (state.deleted = false));
  noteWrite(context, model, state.row, storedId(model), undefined);
}

/** Gives the model the values that Storm chose for it. */
function giveChosenValues(
  { transaction }: Context,
  model: Entity,
  cells: Readonly<Cells>,
  fields: readonly Field[],
): void {
  const values = valuesOf(model);
  for (const field of fields) {
    const [cell, before] = [cells[field.index], values[field.name]];
    if (cell === undefined) continue;
    values[field.name] = field.revive(cell);
    // What the user has made of it since then stays pending.
    transaction?.onRollback(
      () => field.matches(values[field.name], cell) && void (values[field.name] = before),
    );
  }
}

function recordRow(context: Context, model: Entity, row: Row): void {
  const state = stateOf(model);
  const { transaction } = context;
  const [before, previousId] = [state.row, storedId(model)];
  state.row = row;
  state.writtenAt = tick();
  if (before) {
    state.ownershipIfAny?.reclaim(transaction);
    if (transaction) state.ownership.markLocked(transaction, 'written');
  } else if (transaction) state.ownership.markInserted(transaction);
  noteWrite(context, model, before, previousId, idIn(row, state.type.table.primary));
  if (!state.parents) return;
  keepRolledBackEdits(model);
  markChildSaved(model);
}
