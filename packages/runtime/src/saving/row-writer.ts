import { settleChild } from '../associations/membership.js';
import { andThen, type Awaitable } from '../language/awaitable.js';
import { tick } from '../context/clock.js';
import { openScope, type Context } from '../context/context.js';
import { StaleModelError, UnsupportedError } from '../errors/errors.js';
import type { Field } from '../fields/field.js';
import type { Binding } from '../records/binding.js';
import { storedId } from '../records/changes.js';
import { isDeleted, stateOf, valuesOf, type Entity } from '../records/entity.js';
import { rowsByKey } from '../records/find-by-key.js';
import { rekey } from '../records/identity.js';
import { idOfKey, keyIn, type Key } from '../tables/keys.js';
import type { Cells, Row } from '../tables/table.js';
import { leavesKey } from './statements.js';
import { asKnown, knownVersion, stale, stamped } from './managed.js';
import { announce } from '../records/observers.js';

// Writes the rows of models that are already checked, and keeps each model true to its row.

/** One INSERT. The rows leave the same cells to the database. */
export function insertModels(
  context: Context,
  binding: Binding,
  models: readonly Entity[],
  rows: readonly Cells[],
): Awaitable<void> {
  const { table } = binding;
  const wantKeys = leavesKey(table, rows[0]!);
  models.forEach((model, n) => normalize(model, rows[n]!));
  return andThen(
    binding.write(context, false, (store) => store.insert(table, rows, wantKeys)),
    (keys) =>
      models.forEach((model, n) =>
        recordInsert(context, binding, model, rows[n]!, wantKeys ? keys[n] : undefined),
      ),
  );
}

/** One UPDATE, or none when no cell is given. */
export function updateModel(context: Context, model: Entity, cells: Cells): Awaitable<void> {
  const { binding, type } = stateOf(model);
  if (cells.every((cell) => cell === undefined)) return settleChild(model);
  const { table } = type;
  normalize(model, cells);
  const { version } = table;
  let written = stamped(table, cells);
  if (version) written = written.with(version.index, knownVersion(model) + 1);
  const where = asKnown(model);
  return andThen(
    binding!.write(context, false, (store) => store.update(table, where, written)),
    (count) => {
      if (count === 0) throw version ? stale(model, 'saved') : gone(model);
      checkCount(model, count, 1);
      recordUpdate(context, model, written);
    },
  );
}

export function gone(model: Entity): StaleModelError {
  const { type, deleted } = stateOf(model);
  const cure =
    type.table.deletedAt && !deleted
      ? 'Restore it first.'
      : `Make a new ${type.name} to store these values again.`;
  return new StaleModelError(`${type.name}: the row has been deleted, so nothing was saved. ${cure}`, {
    model: type.name,
  });
}

/** Keys that differ only in their microseconds are one key to Storm. The caller's transaction takes the write back. */
export function checkCount(model: Entity, count: number, most: number): void {
  if (count <= most) return;
  const { name } = stateOf(model).type;
  throw new UnsupportedError(
    `${name}: its primary key, as Storm reads it, matches several rows, so none was written. Write this row with SQL, or give the table a key that tells them apart.`,
    { model: name },
  );
}

/** A decimal gets its scale, a UUID its lower case and a Date its column's resolution, as they will be read back. */
function normalize(model: Entity, cells: Cells): void {
  const values = valuesOf(model);
  for (const field of stateOf(model).type.table.fields) {
    const cell = cells[field.index];
    if (cell === null || (cell !== undefined && !field.type.revive)) values[field.name] = cell;
    else if (cell !== undefined && field.type.coarsen && !field.matches(values[field.name], cell))
      values[field.name] = field.revive(cell);
  }
}

function recordInsert(
  context: Context,
  binding: Binding,
  model: Entity,
  cells: Cells,
  key: Key | undefined,
): void {
  const state = stateOf(model);
  const values = valuesOf(model);
  const { readAt } = state;
  const chosen = key ? binding.table.primary.filter((field) => cells[field.index] === undefined) : [];
  const row = cells.map((cell) => cell ?? null);
  for (const field of chosen)
    values[field.name] = field.revive((row[field.index] = key![binding.table.primary.indexOf(field)]!));
  state.binding = binding;
  state.readAt = tick();
  context.transaction?.onRollback(() => {
    for (const field of chosen) values[field.name] = undefined;
    state.binding = undefined;
    state.readAt = readAt;
  });
  show(context, model, row, binding.table.managed);
  replaceRow(context, model, row);
  openScope(context)?.forget(model);
  announce(context, model, 'created');
}

/** Gives the model the values that Storm chose for it, until a rollback. */
function show(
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
    transaction?.onRollback(() => void (values[field.name] = before));
  }
}

/** `chosen` has the fields, beside the managed ones, whose new values the model's properties do not have yet. */
export function recordUpdate(context: Context, model: Entity, cells: Cells, chosen?: readonly Field[]): void {
  const { managed } = stateOf(model).type.table;
  const wasDeleted = isDeleted(model);
  show(context, model, cells, chosen ? [...managed, ...chosen] : managed);
  replaceRow(
    context,
    model,
    stateOf(model).row!.map((value, n) => (cells[n] === undefined ? value : cells[n])),
  );
  announce(context, model, isDeleted(model) === wasDeleted ? 'updated' : wasDeleted ? 'restored' : 'deleted');
}

function replaceRow(context: Context, model: Entity, row: Row): void {
  const state = stateOf(model);
  const [previous, previousId] = [state.row, storedId(model)];
  const { transaction } = context;
  state.row = row;
  state.rare.writtenAt = tick();
  state.rare.writer = transaction?.root;
  rekey(context, model, previousId, storedId(model));
  transaction?.onRollback(() => void (state.row = previous));
  settleChild(model);
}

/** The fields whose values only the database knows after this write. */
export function computedBy(binding: Binding, cells: Cells, inserted: boolean): Field[] {
  const { fields, primary } = binding.table;
  if (inserted) return fields.filter((field) => cells[field.index] === undefined && !primary.includes(field));
  return cells.some((cell) => cell !== undefined) ? fields.filter((field) => field.definition.readOnly) : [];
}

/** Reads those fields back. */
export async function readComputed(
  context: Context,
  binding: Binding,
  models: readonly Entity[],
  fields: readonly Field[],
): Promise<void> {
  const { primary } = binding.table;
  if (fields.length === 0 || primary.length === 0) return;
  const keys = models.map((model) => keyIn(stateOf(model).row!, primary)!);
  const rows = await rowsByKey(context, binding, primary, keys);
  models.forEach((model, n) => {
    const state = stateOf(model);
    const fresh = rows.get(idOfKey(keys[n]!));
    if (!fresh) throw gone(model);
    state.row = state.row!.map((value, index) =>
      fields.some((field) => field.index === index) ? fresh[index]! : value,
    );
    for (const field of fields) valuesOf(model)[field.name] = field.revive(fresh[field.index]!);
  });
}
