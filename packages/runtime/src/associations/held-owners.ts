import { currentContext, openScope, type Context } from '../context/context.js';
import { explicitRoot, type Transaction } from '../context/transaction.js';
import { storedId } from '../records/changes.js';
import { stateOf, type Entity } from '../records/entity.js';
import { lookUp } from '../records/identity-map.js';

// A transaction may call the getters of a model from outside its scope, and find another instance of the same row.
// A child that it adds through the one must show in the list of the other.

const heldOwners = new WeakMap<Transaction, Map<string, Set<Entity>>>();

const rowName = (model: Entity): string => `${stateOf(model).type.table.id} ${String(storedId(model))}`;

/** The transaction has read a list for this owner. */
export function noteHeldOwner(context: Context, owner: Entity): void {
  const [root, { binding }] = [explicitRoot(context.transaction), stateOf(owner)];
  const id = root && storedId(owner);
  if (!root || !binding || id === undefined || !openScope(context) || lookUp(context, binding, id) === owner)
    return;
  let byRow = heldOwners.get(root);
  if (!byRow) {
    heldOwners.set(root, (byRow = new Map<string, Set<Entity>>()));
    root.onEnd(() => heldOwners.delete(root));
  }
  byRow.set(rowName(owner), (byRow.get(rowName(owner)) ?? new Set<Entity>()).add(owner));
}

/** The instances of this one's row, from outside the scope, for which the current transaction has read lists. */
export function heldOwnersOf(parent: Entity): Entity[] {
  const root = currentContext().transaction?.root;
  const held = root && heldOwners.get(root)?.get(rowName(parent));
  return [...(held ?? [])].filter((each) => stateOf(each).binding === stateOf(parent).binding);
}
