import { tick } from '../context/clock.js';
import type { Context } from '../context/context.js';
import { allOf, hasAnyKey, keyChunks } from '../query/conditions.js';
import { orderOf } from '../query/order.js';
import type { Condition, Lock } from '../query/query.js';
import type { Binding } from '../records/binding.js';
import type { Entity } from '../records/entity.js';
import { materialize } from '../records/identity.js';
import { gather } from '../records/live-models.js';
import { refresh } from '../records/refreshing.js';
import { idIn, type KeyId } from '../tables/keys.js';
import type { Row } from '../tables/table.js';
import type { BelongsTo } from './belongs-to.js';

/** Models for rows, which are the `known` instances where there are any: those may carry the user's changes. */
function preferKnown(
  context: Context,
  binding: Binding,
  rows: readonly Row[],
  readAt: number,
  known: Map<KeyId, Entity>,
): Entity[] {
  const fresh: Entity[] = [];
  const models = rows.map((row) => {
    const id = idIn(row, binding.table.primary)!;
    let model = known.get(id);
    if (model) refresh(context, model, row, readAt);
    else known.set(id, (model = fresh[fresh.push(materialize(context, binding, [row], readAt)[0]!) - 1]!));
    return model;
  });
  gather(context, fresh);
  return models;
}

/** Reads the children that have these owners' keys and pass `where`, each with its row. */
export async function storedChildren(
  context: Context,
  binding: Binding,
  via: BelongsTo,
  owners: readonly Entity[],
  where: Condition,
  known: Map<KeyId, Entity>,
  lock?: Lock,
): Promise<[child: Entity, row: Row][]> {
  const { table } = binding;
  const found: [Entity, Row][] = [];
  const keys = owners.map((owner) => via.keyOf(owner)).filter((key) => key !== undefined);
  for (const chunk of keyChunks(via.keys, keys)) {
    const readAt = tick();
    const rows = await binding.select(context, {
      table,
      where: allOf([hasAnyKey(via.keys, chunk), where]),
      order: orderOf(table, undefined),
      lock,
    });
    preferKnown(context, binding, rows, readAt, known).forEach((child, n) => found.push([child, rows[n]!]));
  }
  return found;
}
