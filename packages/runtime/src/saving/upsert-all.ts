import { atomically } from '../context/atomically.js';
import { currentContext } from '../context/context.js';
import { QueryError, ValidationError } from '../errors/errors.js';
import type { Field } from '../fields/field.js';
import { groupBy } from '../language/group-by.js';
import { keyReader } from '../persistence/volatile/comparison.js';
import { allOf, hasAnyKey, isNull, keyChunks, negate } from '../query/conditions.js';
import type { Binding } from '../records/binding.js';
import { rowsByKey } from '../records/find-by-key.js';
import { namesOf } from '../persistence/violations.js';
import type { ModelType } from '../records/model-type.js';
import { idOfKey, keyIn, type Key, type KeyId } from '../tables/keys.js';
import type { Cells, Table } from '../tables/table.js';
import { cellsToInsert, cellsToUpdate } from './cells.js';
import { fieldsListed, valuesOfRows } from './insert-all.js';
import { cellsWith, updateAndRaiseVersion, withUpdatedAt } from './managed.js';
import { writableBinding } from './set-based.js';
import { statementsFor, statementsToUpdate } from './statements.js';
import { uniqueKeyNamed } from './unique-keys.js';

interface Upserted {
  readonly key: Key;
  readonly cells: Cells;
  /** The fields to write if the row exists. */
  readonly updated: readonly Field[];
  /** Why it cannot be inserted. It can then only update a row. */
  readonly incomplete: ValidationError | undefined;
}

type Statement = () => Promise<unknown>;

export async function upsertAll(
  type: ModelType,
  rows: unknown,
  on: unknown,
  update: unknown,
): Promise<number> {
  const binding = writableBinding(type);
  const key = uniqueKeyNamed(type, 'upsertAll', on);
  const updatable = updatableFields(type, key, update);
  const all = valuesOfRows(type, 'upsertAll', rows, 'upsert').map((values, place) =>
    upserted(binding, key, updatable, values, place),
  );
  checkDistinct(binding, key, all);

  const alike = groupBy(all, ({ cells, updated, incomplete }) =>
    [
      updated.map(({ index }) => index),
      incomplete ? '' : cells.map((cell) => Number(cell === undefined)),
    ].join('/'),
  );
  const statements = [...alike.values()].flatMap((group) => statementsOf(binding, key, group));
  const run = async (): Promise<void> => {
    for (const statement of statements) await statement();
  };
  await (statements.length > 1 || all.some(({ incomplete }) => incomplete) ? atomically(run) : run());
  return all.length;
}

/** A row that exists keeps its primary key, which its children hold. */
function updatableFields(type: ModelType, key: readonly Field[], update: unknown): Field[] {
  const { table, name: model } = type;
  const isFixed = (field: Field): boolean => key.includes(field) || table.primary.includes(field);
  if (update === undefined) return table.fields.filter((field) => !isFixed(field));
  const fields = fieldsListed(type, 'upsertAll', 'update', update);
  const fixed = fields.find(
    (field) => isFixed(field) || field === table.version || field.definition.readOnly,
  );
  if (!fixed) return table.fields.filter((field) => fields.includes(field));
  throw new QueryError(
    `${model}.upsertAll: update cannot name ${fixed.name}, which an upsert never sets in a row that exists. Leave it out.`,
    {
      model,
      field: fixed.name,
    },
  );
}

function upserted(
  binding: Binding,
  fields: readonly Field[],
  updatable: readonly Field[],
  values: readonly unknown[],
  place: number,
): Upserted {
  const { table, type } = binding;
  const given = cellsToUpdate(binding, values, place);
  const key = keyIn(given, fields);
  if (!key)
    throw new QueryError(`${type.name}.upsertAll: row ${place + 1} needs a value for ${namesOf(fields)}.`, {
      model: type.name,
    });
  const changed = updatable.filter((field) => given[field.index] !== undefined);
  // A soft-deleted row still holds its unique key, so it is brought back.
  const managed = [table.updatedAt, staysDeleted(table, given) ? undefined : table.deletedAt];
  const updated =
    changed.length > 0 ? [...new Set([...changed, ...managed.flatMap((field) => field ?? [])])] : [];
  try {
    return { key, cells: cellsToInsert(binding, values, place), updated, incomplete: undefined };
  } catch (error) {
    if (!(error instanceof ValidationError)) throw error;
    const cells = withUpdatedAt(table, given).map((cell, n) =>
      n === table.deletedAt?.index ? (cell ?? null) : cell,
    );
    return { key, cells, updated, incomplete: error };
  }
}

function staysDeleted({ deletedAt }: Table, cells: Cells): boolean {
  return deletedAt !== undefined && (cells[deletedAt.index] ?? null) !== null;
}

/** Engines differ in which of two such rows would win. */
function checkDistinct(
  { dialect, type }: Binding,
  fields: readonly Field[],
  rows: readonly Upserted[],
): void {
  const idOf = keyReader(dialect, fields);
  const places = new Map<KeyId | undefined, number>();
  rows.forEach(({ key }, place) => {
    const id = idOf([...key]);
    const first = places.get(id);
    if (first !== undefined)
      throw new QueryError(
        `${type.name}.upsertAll: rows ${first + 1} and ${place + 1} have the same ${namesOf(fields)}. Keep one of them.`,
        { model: type.name, field: fields[0]?.name },
      );
    places.set(id, place);
  });
}

/** For rows that give the same fields. */
function statementsOf(binding: Binding, key: readonly Field[], rows: readonly Upserted[]): Statement[] {
  const { table } = binding;
  const { updated, incomplete } = rows[0] as Upserted;
  const restores = updated.length === 0 ? restoring(binding, key, rows) : [];
  if (!incomplete) {
    const upserts = statementsFor(rows.map(({ cells }) => cells)).map(
      (group) => async () =>
        binding.write(currentContext(), true, (store) => store.upsert(table, group, key, updated)),
    );
    return [...restores, ...upserts];
  }
  let start = 0;
  const updates = statementsToUpdate(
    rows.map(({ cells }) => cells),
    key,
    updated,
  ).map((group) => {
    const chunk = rows.slice(start, (start += group.length));
    return () => updateExisting(binding, key, chunk);
  });
  return [...restores, ...updates];
}

/** Where nothing else is written, only the rows that are soft-deleted change. */
function restoring(binding: Binding, fields: readonly Field[], rows: readonly Upserted[]): Statement[] {
  const { table } = binding;
  const { deletedAt } = table;
  if (!deletedAt) return [];
  const cells = withUpdatedAt(table, cellsWith(table, deletedAt, null));
  const restored = rows.filter((row) => !staysDeleted(table, row.cells)).map(({ key }) => key);
  return keyChunks(fields, restored).map((keys) => async () => {
    const where = allOf([hasAnyKey(fields, keys), negate(isNull(deletedAt))]);
    return updateAndRaiseVersion(currentContext(), binding, true, where, cells);
  });
}

/** An INSERT would fail for the required fields that these rows lack, even where they exist. */
async function updateExisting(
  binding: Binding,
  fields: readonly Field[],
  rows: readonly Upserted[],
): Promise<void> {
  const context = currentContext();
  const { updated } = rows[0] as Upserted;
  const cells = rows.map((row) => row.cells);
  const matched =
    updated.length > 0 &&
    (await binding.write(context, true, (store) => store.updateEach(binding.table, cells, fields, updated)));
  if (matched === rows.length) return;
  const found = await rowsByKey(
    context,
    binding,
    fields,
    rows.map(({ key }) => key),
  );
  // A row that was not updated is missing, even if someone has inserted it since.
  const missing =
    rows.find(({ key }) => !found.has(idOfKey(key))) ?? (matched === false ? undefined : rows[0]);
  if (missing?.incomplete) throw missing.incomplete;
}
