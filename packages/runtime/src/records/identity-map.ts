import { tick } from '../context/clock.js';
import { openScope, type Context } from '../context/context.js';
import type { Transaction } from '../context/transaction.js';
import type { KeyId } from '../tables/keys.js';
import type { Row } from '../tables/table.js';
import type { Binding } from './binding.js';
import { stateOf, type Entity } from './entity.js';
import { EXPIRED } from './model-state.js';
import { passOnWrite, siblingsOf } from './siblings.js';

export type IdentityMap = Map<KeyId, Entity>;

/** For each outermost transaction, its copies, by the scope's map that they stand in for. */
const copies = new WeakMap<Transaction, WeakMap<IdentityMap, IdentityMap>>();

/** The rows that have left each map, each with the transaction that took it away, or else the moment. */
const removals = new WeakMap<IdentityMap, Map<KeyId, Transaction | number>>();

/** Whether a row that was read at this moment has been deleted since, or is being deleted. The map must not get it back. */
export function isRemovedSince(
  map: IdentityMap,
  id: KeyId,
  moment: number,
  reader: Transaction | undefined,
): boolean {
  const removal = removals.get(map)?.get(id);
  return typeof removal === 'object'
    ? removal !== reader?.root && removal.endedAt > moment
    : (removal ?? 0) > moment;
}

export function identityMap(context: Context, binding: Binding): IdentityMap | undefined {
  return openScope(context)?.mapOf<Entity>(binding);
}

export function copiesIfAny(transaction: Transaction | undefined, map: IdentityMap): IdentityMap | undefined {
  return transaction && copies.get(transaction.root)?.get(map);
}

export function copiesOf({ root }: Transaction, map: IdentityMap): IdentityMap {
  let byMap = copies.get(root);
  if (!byMap) {
    copies.set(root, (byMap = new WeakMap()));
    root.onEnd(() => copies.delete(root));
  }
  let own = byMap.get(map);
  if (!own) byMap.set(map, (own = new Map<KeyId, Entity>()));
  return own;
}

export function forgetInstances(context: Context, binding: Binding): void {
  const map = identityMap(context, binding);
  map?.clear();
  if (map) copiesIfAny(context.transaction, map)?.clear();
}

/** The instance that stands for a row in this context: the transaction's copy, or else the scope's own. */
export function lookUp(context: Context, binding: Binding, id: KeyId): Entity | undefined {
  const map = identityMap(context, binding);
  return map && (copiesIfAny(context.transaction, map)?.get(id) ?? map.get(id));
}

/**
 * Keeps the maps in step with a write that took a model from one key to another, or to or from none.
 * `before` is the row that it had.
 */
export function noteWrite(
  context: Context,
  model: Entity,
  before: Row | undefined,
  from: KeyId | undefined,
  to: KeyId | undefined,
): void {
  const map = identityMap(context, stateOf(model).binding!);
  if (!before || from === undefined) return map && move(context, map, model, from, to);

  const own = map && copiesIfAny(context.transaction, map);
  const home = own?.has(from) ? own : map;
  const listed = home?.get(from);
  if (home && listed && listed !== model) stateOf(listed).readAt = EXPIRED;
  if (home && listed) move(context, home, listed, from, listed === model || from === to ? to : undefined);

  const [siblings, original] = [siblingsOf(model), home === map ? undefined : map?.get(from)];
  if (siblings.length === 0 && !original) return;
  const others = new Set(original && original !== model ? [original, ...siblings] : siblings);
  passOnWrite(context, model, others, before, to === from ? stateOf(model).row : undefined);
}

function move(
  { transaction, scope }: Context,
  map: IdentityMap,
  model: Entity,
  from: KeyId | undefined,
  to: KeyId | undefined,
): void {
  if (from === to) return;
  if (from !== undefined) {
    map.delete(from);
    removals.set(
      map,
      (removals.get(map) ?? new Map<KeyId, Transaction | number>()).set(from, transaction?.root ?? tick()),
    );
  }
  if (to !== undefined) map.set(to, model);
  transaction?.onRollback(() => {
    if (to !== undefined && map.get(to) === model) map.delete(to);
    if (from !== undefined) map.set(from, model);
    else if (scope?.open) scope.note(model);
  });
}
