import { associationsOf } from '../associations/registry.js';
import { tick } from '../context/clock.js';
import { currentContext, withContext } from '../context/context.js';
import { withDeletedOf, type ReadOptions } from '../model/find-options.js';
import { loadTree } from '../model/include.js';
import { includeOf } from '../model/include-tree.js';
import { allOf } from '../query/conditions.js';
import { parseCriteria } from '../query/criteria.js';
import { after, keysetOrder, SortValues } from '../query/keyset.js';
import { completed } from '../query/order.js';
import { visible } from '../query/visibility.js';
import { BATCH_SIZE } from '../records/batch.js';
import type { Entity } from '../records/entity.js';
import { materializeUncached } from '../records/gate.js';
import { batchAndTrack, pauseForGc } from '../records/live-models.js';
import type { ModelType } from '../records/model-type.js';
import { checkBoundary } from './boundary.js';

/** A batch to a query, each going on from the last row of the one before. So nothing is held open, and the loop's body may write. */
export async function* stream(
  type: ModelType,
  criteria: unknown,
  options: ReadOptions | undefined,
): AsyncGenerator<Entity, void> {
  const { table } = type;
  const parsed = parseCriteria(associationsOf(type), criteria);
  const query = visible(parsed.query, withDeletedOf(type.name, 'stream', options));
  const tree = includeOf(type, parsed.include);
  const context = currentContext();
  const unscoped = {
    ...context,
    scope: undefined,
    primary: context.primary === true || context.scope?.needsPrimary === true,
  };
  const binding = type.binding(context);
  // Rows with no key can only be counted off, in an order in which ties are alike.
  const keyed = table.primary.length > 0;
  const ties = keyed ? table.primary : table.fields.filter((field) => field.type.family !== 'json');
  const sorts = completed(table, query.order, ties);
  const order = keyed ? keysetOrder(binding.dialect.behaviour.oddlySorted, sorts) : sorts;

  const values = new SortValues(table, order);
  let { where, offset } = query;
  for (let left = query.limit ?? Infinity; left > 0; left -= BATCH_SIZE) {
    const readAt = tick();
    // One more than the batch, which tells whether to go on, and whether that is safe.
    const read = await binding.select(context, {
      table,
      where,
      order,
      offset,
      columns: values.columns,
      limit: Math.min(left, BATCH_SIZE + 1),
    });
    const rows = values.without(read.slice(0, BATCH_SIZE));

    const models = rows.map((row) => materializeUncached(context, binding, row, { readAt }));
    batchAndTrack(unscoped, models);
    if (tree) await withContext(unscoped, () => loadTree(models, tree));
    if (keyed && read.length > BATCH_SIZE) await checkBoundary(context, binding, order, read, BATCH_SIZE - 1);
    await pauseForGc();
    for (const model of models) yield model;
    if (read.length <= BATCH_SIZE) return;
    const last = values.of(read[BATCH_SIZE - 1]!);
    if (keyed)
      [where, offset] = [
        allOf([query.where, after(binding.dialect.behaviour.nullsFirst, order, last)]),
        undefined,
      ];
    else offset = (offset ?? 0) + BATCH_SIZE;
  }
}
