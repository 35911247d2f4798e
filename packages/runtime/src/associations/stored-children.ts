import { tick } from '../context/clock.js';
import type { Context } from '../context/context.js';
import { allOf, hasAnyKey, keyChunks } from '../query/conditions.js';
import { keyOrder } from '../query/order.js';
import type { Condition, Lock } from '../query/query.js';
import type { Binding } from '../records/binding.js';
import { storedId } from '../records/changes.js';
import type { Entity } from '../records/entity.js';
import { materialize } from '../records/gate.js';
import { batchAndTrack } from '../records/live-models.js';
import type { KeyId } from '../tables/keys.js';
import type { Row } from '../tables/table.js';
import type { BelongsTo } from './belongs-to.js';

/** The rows that have these owners' keys and pass `where`. */
export async function childRows(
  context: Context,
  binding: Binding,
  via: BelongsTo,
  owners: readonly Entity[],
  where: Condition,
  lock?: Lock,
): Promise<Row[]> {
  const { table } = binding;
  const keys = owners.map((owner) => via.keyOf(owner)).filter((key) => key !== undefined);
  const order = keyOrder(table);
  const chunks: Row[][] = [];
  for (const chunk of keyChunks(via.keys, keys))
    chunks.push(
      await binding.select(context, {
        table,
        where: allOf([hasAnyKey(via.keys, chunk), where]),
        order,
        lock,
      }),
    );
  return chunks.flat();
}

/** Models for rows, which are the `known` instances where they can be: those may carry the user's changes. It adds the others. */
export function modelsPreferring(
  context: Context,
  binding: Binding,
  rows: readonly Row[],
  readAt: number,
  known: Map<KeyId, Entity>,
  locked = false,
): Entity[] {
  const models = materialize(context, binding, rows, {
    readAt,
    locked,
    lenient: true,
    held: known,
    prefersHeld: true,
  });
  const others = models.filter((model) => known.get(storedId(model)!) !== model);
  for (const model of others) known.set(storedId(model)!, model);
  batchAndTrack(context, others);
  return models;
}

/** Reads and locks the children that have these owners' keys and pass `where`, each with its row. */
export async function lockChildren(
  context: Context,
  binding: Binding,
  via: BelongsTo,
  owners: readonly Entity[],
  where: Condition,
  known: Map<KeyId, Entity>,
): Promise<[child: Entity, row: Row][]> {
  const readAt = tick();
  const rows = await childRows(context, binding, via, owners, where, 'update');
  return modelsPreferring(context, binding, rows, readAt, known, true).map((child, n) => [child, rows[n]!]);
}
