import type { Context } from '../context/context.js';
import type { Field } from '../fields/field.js';
import type { Binding } from '../records/binding.js';
import { stateOf, valuesOf, type Entity } from '../records/entity.js';
import { rowsByKey } from '../records/find-by-key.js';
import { idOfKey, keyIn } from '../tables/keys.js';
import type { Cells } from '../tables/table.js';
import { deletedError } from './missed-rows.js';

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
    if (!fresh) throw deletedError(model);
    state.row = state.row!.map((value, index) =>
      fields.some((field) => field.index === index) ? fresh[index]! : value,
    );
    for (const field of fields) valuesOf(model)[field.name] = field.revive(fresh[field.index]!);
  });
}
