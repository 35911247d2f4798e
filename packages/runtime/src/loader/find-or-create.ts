import { BelongsTo } from '../associations/belongs-to.js';
import { atomically } from '../context/atomically.js';
import { tick } from '../context/clock.js';
import { currentContext, onPrimary } from '../context/context.js';
import { QueryError, UniqueViolationError } from '../errors/errors.js';
import { Field } from '../fields/field.js';
import { defined } from '../language/defined.js';
import { modelsOf } from '../model/finding.js';
import { allOf, compare, hasKey, isNull } from '../query/conditions.js';
import { queryOf, type Lock } from '../query/query.js';
import { live } from '../query/visibility.js';
import type { Entity } from '../records/entity.js';
import type { ModelType } from '../records/model-type.js';
import { resolveAttributes, valuesFrom } from '../saving/attributes.js';
import { cellsToUpdate } from '../saving/cells.js';
import { writableBinding } from '../saving/set-based.js';
import { listOfKeys } from '../saving/unique-keys.js';
import { asConflict } from '../saving/upsert.js';
import { keyIn, type Key } from '../tables/keys.js';

/** Finds the model with these attributes, or creates it. Of callers that race, one creates it and the others find it. */
export async function findOrCreateBy(
  type: ModelType,
  wanted: unknown,
  others: unknown,
  create: (attributes: object) => Promise<object>,
): Promise<object> {
  const binding = writableBinding(type);
  const { table, name: model } = type;
  const cells = cellsToUpdate(binding, valuesFrom(type, wanted, 'findOrCreateBy'));
  const key = table.uniqueKeys.find((fields) => keyIn(cells, fields));
  if (!key)
    throw new QueryError(
      `${model}.findOrCreateBy: its first argument must give a whole unique key, or two callers could both create. ${listOfKeys(table)}`,
      { model },
    );
  const given = table.fields.filter((field) => cells[field.index] !== undefined);
  for (const [target] of resolveAttributes(type, others)) {
    const fields: readonly Field[] =
      target instanceof Field ? [target] : target instanceof BelongsTo ? target.keys : [];
    if (fields.some((field) => given.includes(field)))
      throw new QueryError(`${model}.findOrCreateBy: ${target.name} is in both arguments. Give it in one.`, {
        model,
        field: target.name,
      });
  }

  const context = onPrimary(currentContext());
  const tests = given.map((field) =>
    cells[field.index] === null ? isNull(field) : compare(field, '=', cells[field.index] ?? null),
  );
  const query = queryOf(table, allOf([...tests, live(table)]));
  const find = async (lock?: Lock): Promise<Entity | undefined> => {
    const readAt = tick();
    const rows = await binding.select(context, { ...query, lock });
    return (await modelsOf(context, binding, rows, readAt, undefined, lock !== undefined))[0];
  };

  const found = await find();
  if (found) return found;
  const attempt = (): Promise<object> =>
    create({ ...defined(others as object), ...defined(wanted as object) });
  try {
    // On PostgreSQL, a failure outside a savepoint would abort the caller's transaction.
    return await (context.transaction ? atomically(attempt) : attempt());
  } catch (error) {
    if (!(error instanceof UniqueViolationError)) throw error;
    // A locking read sees the newest row, where a plain one in a MySQL transaction might see its snapshot.
    const winner = await find(context.transaction && 'share');
    if (winner) return winner;
    const holders = queryOf(table, hasKey(key, keyIn(cells, key) as Key));
    const taken = !context.transaction || (await binding.read(context, (store) => store.exists(holders)));
    throw taken ? error : asConflict(error, type, 'findOrCreateBy', key);
  }
}
