import { markChildSaved } from '../associations/membership.js';
import type { Context } from '../context/context.js';
import { andThen, type Awaitable } from '../language/awaitable.js';
import type { Binding } from '../records/binding.js';
import { stateOf, valuesOf, type Entity } from '../records/entity.js';
import type { Cells } from '../tables/table.js';
import { unchangedRowOf, knownVersion, withUpdatedAt } from './managed.js';
import { checkCount, deletedError, staleError } from './missed-rows.js';
import { recordInsert, recordUpdate } from './recording.js';
import { leavesKey } from './statements.js';

// Writes the rows of models that are already checked.

/** One INSERT. The rows leave the same cells to the database. */
export function insertModels(
  context: Context,
  binding: Binding,
  models: readonly Entity[],
  rows: readonly Cells[],
): Awaitable<void> {
  const { table } = binding;
  const wantKeys = leavesKey(table, rows[0]!);
  for (let n = 0; n < models.length; n++) normalize(models[n]!, rows[n]!);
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
  if (cells.every((cell) => cell === undefined)) return markChildSaved(model);
  const { table } = type;
  normalize(model, cells);
  const { version } = table;
  let written = withUpdatedAt(table, cells);
  if (version) written = written.with(version.index, knownVersion(model) + 1);
  const where = unchangedRowOf(model);
  return andThen(
    binding!.write(context, false, (store) => store.update(table, where, written)),
    (count) => {
      if (count === 0) throw version ? staleError(model, 'saved') : deletedError(model);
      checkCount(type, count, 1);
      recordUpdate(context, model, written);
    },
  );
}

/** A decimal gets its scale, a UUID its lower case and a Date its column's resolution, as they will be read back. */
function normalize(model: Entity, cells: Cells): void {
  const values = valuesOf(model);
  for (const field of stateOf(model).type.table.fields) {
    const cell = cells[field.index];
    if (cell === undefined || (cell !== null && field.type.storedAsGiven)) continue;
    if (cell === null || !field.type.revive) values[field.name] = cell;
    else if (field.type.coarsen && !field.matches(values[field.name], cell))
      values[field.name] = field.revive(cell);
  }
}
