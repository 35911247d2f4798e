import { tick } from '../context/clock.js';
import type { Context } from '../context/context.js';
import { carriesChanges } from '../records/abandoning.js';
import type { Binding } from '../records/binding.js';
import { currentKey } from '../records/changes.js';
import { stateOf, type Entity } from '../records/entity.js';
import { rowsByKey } from '../records/find-by-key.js';
import { cached, materialize } from '../records/gate.js';
import { batchAndTrack } from '../records/live-models.js';
import { idOfKey, type Key, type KeyId } from '../tables/keys.js';
import type { BelongsTo } from './belongs-to.js';
import { byRow } from './links.js';

/** The parents of these children, which are all in one table, by what each child asks for. Nothing read before `since` will do. */
export async function fetchParents(
  context: Context,
  via: BelongsTo,
  binding: Binding,
  children: readonly Entity[],
  since: number,
): Promise<Map<KeyId, Entity>> {
  const references = via.references(binding.type);
  const [parents, missing] = [new Map<KeyId, Entity>(), new Map<KeyId, Key>()];
  const known: Entity[] = [];
  for (const child of children) {
    const [id, key, earlier] = [via.requestId(child), currentKey(child, via.keys), via.slot(child)?.parent];
    if (earlier && stateOf(earlier).binding === binding) known.push(earlier);
    if (id === undefined || !key || parents.has(id) || missing.has(id)) continue;
    const parent = references === binding.table.primary ? cached(context, binding, idOfKey(key)) : undefined;
    const dropsChanges = parent && earlier && earlier !== parent && carriesChanges(earlier);
    if (parent && stateOf(parent).readAt >= since && !dropsChanges) parents.set(id, parent);
    else missing.set(id, key);
  }

  const read = {
    readAt: tick(),
    lenient: true,
    forLater: true,
    held: known.length > 0 ? byRow(known) : undefined,
  };
  const rows = await rowsByKey(context, binding, references, [...missing.values()]);
  for (const [id, key] of missing) {
    const row = rows.get(idOfKey(key));
    for (const parent of row ? materialize(context, binding, [row], read) : []) parents.set(id, parent);
  }
  batchAndTrack(context, [...parents.values()]);
  return parents;
}
