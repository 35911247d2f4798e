import { associationsOf } from '../associations/registry.js';
import { atomically } from '../context/atomically.js';
import { tick } from '../context/clock.js';
import { currentContext, type Context } from '../context/context.js';
import { QueryError } from '../errors/errors.js';
import type { Awaitable } from '../language/awaitable.js';
import { hasAnyKey, keyChunks, TRUE } from '../query/conditions.js';
import { parseCriteria } from '../query/criteria.js';
import { tablesJoinedBy } from '../query/dependencies.js';
import { Expr } from '../query/expressions/expr.js';
import type { Condition, Query } from '../query/query.js';
import { visible } from '../query/visibility.js';
import type { Binding } from '../records/binding.js';
import type { Entity } from '../records/entity.js';
import { materialize } from '../records/gate.js';
import { batchAndTrack } from '../records/live-models.js';
import type { ModelType } from '../records/model-type.js';
import type { Cells } from '../tables/table.js';
import { valuesFrom } from './attributes.js';
import { cellsToUpdate } from './cells.js';
import { deletesInSteps, runsDeleteHooks } from './delete.js';
import { runDelete } from './delete-run.js';
import { cellsWith, instantIn, withUpdatedAt, updateAndRaiseVersion } from './managed.js';
import { momentOfDelete } from './soft-delete.js';
import { inOwnTransaction } from './own-transaction.js';
import { noteRowLocks } from './stored-rows.js';
import { assignmentOf, updateByExpression } from './update-by-expression.js';
import { keyOfRow } from '../records/changes.js';
import { checkCount } from './missed-rows.js';
import { mergeRow } from '../records/refresh.js';

// Writes that go straight to the table. Their values are checked; no hook runs unless it says so.

export function writableBinding(type: ModelType): Binding {
  type.checkWritable();
  return type.binding(currentContext());
}

/** The Query of criteria for a write, which must not come to mean every row by accident. */
export function guardedQuery(type: ModelType, criteria: unknown, method: string, cure: string): Query {
  const { query, include, dropped } = parseCriteria(associationsOf(type), criteria);
  const refuse = (reason: string): never => {
    throw new QueryError(`${type.name}.${method}: ${reason}`, { model: type.name });
  };
  if (dropped)
    refuse(
      'an optional() test was dropped, which would widen the write. Give it a value, or leave it out yourself.',
    );
  if (query.where === TRUE) refuse(`the criteria test nothing, so this would touch every row. ${cure}`);
  if (include !== undefined) refuse('include has no meaning here. Leave it out.');
  return query;
}

export async function updateBy(
  type: ModelType,
  criteria: unknown,
  attributes: unknown,
  withDeleted: boolean,
): Promise<number> {
  const binding = writableBinding(type);
  const query = guardedQuery(type, criteria, 'updateBy', 'If that is meant, say { id: ne(null) }.');
  const values = valuesFrom(type, attributes, 'updateBy');
  const assignments = type.table.fields.flatMap((field) => {
    const value = values[field.index];
    return value instanceof Expr ? [assignmentOf(binding, field, value)] : [];
  });
  const cells = cellsToUpdate(
    binding,
    values.map((value) => (value instanceof Expr ? undefined : value)),
  );
  if (assignments.length > 0)
    return updateByExpression(binding, visible(query, withDeleted), cells, assignments);
  if (cells.every((cell) => cell === undefined))
    throw new QueryError(`${type.name}.updateBy: the attributes set nothing.`, { model: type.name });
  return updateMatching(binding, visible(query, withDeleted), cells);
}

function updateMatching(binding: Binding, query: Query, changes: Cells): Promise<number> {
  const cells = withUpdatedAt(binding.table, changes);
  return writeMatching(binding, query, (context, where) =>
    updateAndRaiseVersion(context, binding, true, where, cells),
  );
}

export async function deleteMatching(
  binding: Binding,
  matching: Query,
  hooks: boolean,
  force: boolean,
): Promise<number> {
  const { type, table } = binding;
  const { deletedAt } = table;
  const query = visible(matching, force);
  if (!hooks || !deletesInSteps(type, type.class.prototype as Entity)) {
    if (deletedAt && !force)
      return updateMatching(
        binding,
        query,
        cellsWith(table, deletedAt, instantIn(deletedAt, momentOfDelete())),
      );
    return writeMatching(binding, query, (context, where) =>
      binding.write(context, true, (store) => store.delete(table, where)),
    );
  }
  return inOwnTransaction(
    binding,
    async (claim) => {
      const [context, readAt] = [currentContext(), tick()];
      const rows = await binding.select(context, { ...query, lock: 'update' });
      const models = materialize(context, binding, rows, { readAt, locked: true, lenient: true });
      models.forEach((model, n) => mergeRow(context, model, rows[n]!));
      batchAndTrack(context, models);
      noteRowLocks(context, models);
      await runDelete(claim, models, { force });
      return models.length;
    },
    () => (runsDeleteHooks(type, type.class.prototype as Entity) ? [] : undefined),
  );
}

/** Not every engine takes paging, or a subquery on the same table, in a write. Then the rows are locked and named first. */
async function writeMatching(
  binding: Binding,
  query: Query,
  send: (context: Context, where: Condition) => Awaitable<number>,
): Promise<number> {
  if (query.limit === undefined && query.offset === undefined && tablesJoinedBy(query.where).length === 0)
    return send(currentContext(), query.where);
  return atomically(async () => {
    const context = currentContext();
    const { primary } = binding.table;
    const rows = await binding.select(context, { ...query, lock: 'update' });
    let count = 0;
    for (const keys of keyChunks(
      primary,
      rows.map((row) => keyOfRow(binding.type, row)),
    ))
      count += await send(context, hasAnyKey(primary, keys));
    checkCount(binding.type, count, rows.length);
    return count;
  });
}
