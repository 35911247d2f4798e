import { atomically } from '../context/atomically.js';
import { tick } from '../context/clock.js';
import { currentContext, onPrimary, type Context } from '../context/context.js';
import {
  QueryError,
  StaleModelError,
  TransactionError,
  UniqueViolationError,
  UnsupportedError,
  ValidationError,
} from '../errors/errors.js';
import type { Field } from '../fields/field.js';
import type { Awaitable } from '../language/awaitable.js';
import type { Store } from '../persistence/persistence.js';
import { namesOf, uniqueViolation } from '../persistence/violations.js';
import { hasKey } from '../query/conditions.js';
import { queryOf, type Lock } from '../query/query.js';
import type { Binding } from '../records/binding.js';
import type { Entity } from '../records/entity.js';
import { materialize } from '../records/gate.js';
import { batchAndTrack } from '../records/live-models.js';
import type { ModelType } from '../records/model-type.js';
import { markVersionSeen } from '../records/unseen-versions.js';
import { keyIn } from '../tables/keys.js';
import type { Cells, Row } from '../tables/table.js';
import { valuesFrom } from './attributes.js';
import { cellsToInsert, cellsToUpdate } from './cells.js';
import { withUpdatedAt, updateAndRaiseVersion } from './managed.js';
import { renewOnRollback } from './recording.js';
import { noteRowLocks } from './stored-rows.js';
import { writableBinding } from './set-based.js';
import { uniqueKeyNamed } from './unique-keys.js';

/** The key is taken by a row that the transaction's snapshot does not have. Its next attempt will. */
export function asConflict(
  error: unknown,
  { table, name: model }: ModelType,
  method: string,
  fields: readonly Field[],
): unknown {
  if (!(error instanceof UniqueViolationError) || error.message !== uniqueViolation(table, fields).message)
    return error;
  return new TransactionError(
    `${model}.${method}: another transaction has inserted this key meanwhile. Run the work again, as transaction(work, { retries: 3 }) does.`,
    { model, cause: error, retryable: true },
  );
}

/**
 * The engine's own upsert, with the row if the engine returns it. Undefined says that nothing was written. That statement
 * wants a whole new row even where one exists, and does not tell whether it inserted, which a rollback would need to know.
 */
async function upsertAtOnce(
  context: Context,
  binding: Binding,
  values: readonly unknown[],
  key: readonly Field[],
  changes: Cells,
): Promise<{ row: Row | undefined } | undefined> {
  const { table } = binding;
  const changed = table.fields.filter((field) => changes[field.index] !== undefined);
  // It uses up an id each time, which only a column of Storm's own 64 bits can afford.
  const hasFewIds = table.auto?.definition.sqlType !== undefined;
  if (changed.length === 0 || hasFewIds || key.some((field) => field.ranged)) return undefined;
  // A soft-deleted row still holds its unique key, so it is brought back.
  const updated = [
    ...new Set([...changed, ...[table.updatedAt, table.deletedAt].flatMap((field) => field ?? [])]),
  ];
  try {
    const cells = cellsToInsert(binding, values);
    const row = await binding.write(context, true, (store) => store.upsertOne(table, cells, key, updated));
    // RETURNING does not show what a later trigger does.
    return { row: table.needsReadBack ? undefined : row };
  } catch (error) {
    // The row may exist all the same, or the table may take no such statement. The longer way finds out.
    const wasRefused = [ValidationError, UniqueViolationError, UnsupportedError, QueryError].some(
      (kind) => error instanceof kind,
    );
    if (wasRefused) return undefined;
    throw error;
  }
}

/**
 * One statement where that will do. Otherwise it looks, then updates or inserts, and updates after all if another
 * caller inserted meanwhile.
 */
export async function upsert(type: ModelType, attributes: unknown, on: unknown): Promise<Entity> {
  const binding = writableBinding(type);
  const { table, name: model } = type;
  const context = onPrimary(currentContext());
  const fields = uniqueKeyNamed(type, 'upsert', on);
  const values = valuesFrom(type, attributes, 'upsert');
  const given = cellsToUpdate(binding, values);
  const key = keyIn(given, fields);
  if (!key)
    throw new QueryError(`${model}.upsert: the attributes need a value for ${namesOf(fields)}.`, { model });

  const where = hasKey(fields, key);
  // A row that exists keeps its primary key, which its children hold.
  const changes = table.fields.map((field) =>
    fields.includes(field) || table.primary.includes(field) ? undefined : given[field.index],
  );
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
      : (await updateAndRaiseVersion(context, binding, true, where, withUpdatedAt(table, changes))) > 0;
  };

  const atOnce = context.transaction
    ? undefined
    : await upsertAtOnce(context, binding, values, fields, changes);
  const found = atOnce ? undefined : await read();
  let inserted: Cells | undefined;
  if (!atOnce && !(found && (await update(found)))) {
    const cells = cellsToInsert(binding, values);
    const write = <T>(send: (store: Store) => Awaitable<T>): Promise<T> => {
      const run = async (): Promise<T> => binding.write(currentContext(), false, send);
      // On PostgreSQL, a failure outside a savepoint would abort the caller's transaction.
      return context.transaction ? atomically(run) : run();
    };
    const isNew = await write((store) => store.insertOrLock(table, cells)).catch((error: unknown) => {
      if (error instanceof UniqueViolationError) return false;
      throw error;
    });
    if (isNew) inserted = cells;
    else if (!(await update(undefined))) {
      // The clash was on another unique key, which this names, unless that row has gone since.
      await write((store) => store.insert(table, [cells], false)).catch((error: unknown) => {
        throw context.transaction ? asConflict(error, type, 'upsert', fields) : error;
      });
      inserted = cells;
    }
  }

  const readAt = tick();
  const row = atOnce?.row ?? (await read(newest));
  if (!row)
    throw new StaleModelError(
      `${model}.upsert: the row was written, but cannot be read back: someone has deleted it, or a trigger has changed its key.`,
      { model },
    );
  const models = materialize(context, binding, [row], {
    readAt,
    locked: newest !== undefined,
    lenient: true,
  });
  noteRowLocks(context, models);
  markVersionSeen(context, models[0]!);
  if (inserted) renewOnRollback(context, models[0]!, inserted, readAt);
  batchAndTrack(context, models);
  return models[0]!;
}
