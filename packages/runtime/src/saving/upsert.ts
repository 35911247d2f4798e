import { atomically } from '../context/atomically.js';
import { tick } from '../context/clock.js';
import { currentContext, onPrimary } from '../context/context.js';
import { QueryError, StaleModelError, UniqueViolationError } from '../errors/errors.js';
import type { Field } from '../fields/field.js';
import { hasKey } from '../query/conditions.js';
import { queryOf, type Lock } from '../query/query.js';
import type { Entity } from '../records/entity.js';
import { materialize } from '../records/identity.js';
import { gather } from '../records/live-models.js';
import type { ModelType } from '../records/model-type.js';
import { keyIn } from '../tables/keys.js';
import type { Cells, Row } from '../tables/table.js';
import { valuesFrom } from './attributes.js';
import { cellsToInsert, cellsToUpdate } from './cells.js';
import { stamped, updateRaising } from './managed.js';
import { renewOnRollback } from './recording.js';
import { writableBinding } from './set-based.js';

function uniqueKeyNamed({ table, name: model }: ModelType, on: unknown): readonly Field[] {
  const names: unknown[] =
    on === undefined ? table.primary.map((field) => field.name) : Array.isArray(on) ? on : [on];
  const fields = table.fieldsNamed(names.map(String));
  const key = table.uniqueKeys.find(
    (each) => each.length === fields.length && each.every((field) => fields.includes(field)),
  );
  if (key) return key;
  const keys = table.uniqueKeys.map((each) => each.map((field) => field.name).join(' and '));
  throw new QueryError(
    `${model}.upsert: on must name a unique key, or two callers could both insert. The keys are: ${keys.join('; ')}.`,
    { model },
  );
}

/**
 * Looks, then updates or inserts, and updates after all if another caller inserted meanwhile. The engines'
 * own statements do not suit: MySQL's matches on any unique key, and all want every required column.
 */
export async function upsert(type: ModelType, attributes: unknown, on: unknown): Promise<Entity> {
  const binding = writableBinding(type);
  const { table, name: model } = type;
  const context = onPrimary(currentContext());
  const fields = uniqueKeyNamed(type, on);
  const values = valuesFrom(type, attributes, 'upsert');
  const given = cellsToUpdate(binding, values);
  const key = keyIn(given, fields);
  if (!key)
    throw new QueryError(
      `${model}.upsert: the attributes need a value for ${fields.map((field) => field.name).join(' and ')}.`,
      { model },
    );

  const where = hasKey(fields, key);
  const changes = given.map((cell, n) => (fields.includes(table.fields[n]!) ? undefined : cell));
  const read = async (lock?: Lock): Promise<Row | undefined> =>
    (await binding.select(context, { ...queryOf(table, where), lock }))[0];
  // A locking read sees the newest row, where a plain one in a MySQL transaction would see its snapshot.
  const newest = context.transaction ? 'update' : undefined;
  const { deletedAt } = table;
  const update = async (found: Row | undefined): Promise<boolean> => {
    // A soft-deleted row still holds its unique key, so it is brought back.
    if (deletedAt && found?.[deletedAt.index] !== null) changes[deletedAt.index] ??= null;
    return changes.every((cell) => cell === undefined)
      ? (await read(newest)) !== undefined
      : (await updateRaising(context, binding, true, where, stamped(table, changes))) > 0;
  };

  const found = await read();
  let inserted: Cells | undefined;
  if (!(found && (await update(found)))) {
    const cells = cellsToInsert(binding, values);
    const insert = async (): Promise<unknown> =>
      binding.write(currentContext(), false, (store) => store.insert(table, [cells], false));
    try {
      await (context.transaction ? atomically(insert) : insert());
      inserted = cells;
    } catch (error) {
      if (!(error instanceof UniqueViolationError) || !(await update(undefined))) throw error;
    }
  }

  const readAt = tick();
  const row = await read(newest);
  if (!row)
    throw new StaleModelError(
      `${model}.upsert: the row was written, but cannot be read back: someone has deleted it, or a trigger has changed its key.`,
      { model },
    );
  const models = materialize(context, binding, [row], readAt);
  if (inserted) renewOnRollback(context, models[0]!, inserted, readAt);
  gather(context, models);
  return models[0]!;
}
