import type { Transaction } from '../context/transaction.js';
import type { KeyId } from '../tables/keys.js';
import { stateOf, type Entity } from './entity.js';

// Two transactions at once must not share an instance, or each would save, and roll back, the other's changes.
// So the scope's instance is the first one's until that ends, and the second gets a twin.

const isOpen = (other: Transaction | undefined): boolean => other?.endedAt === Infinity && !other.implicit;

/** Whether an open transaction other than this one is working on the instance. */
export function isTaken(model: Entity, root: Transaction | undefined): boolean {
  const { taker, writer } = stateOf(model).rareIfAny ?? {};
  return isOpen(taker) ? taker !== root : writer !== root && isOpen(writer);
}

export function take({ root }: Transaction, model: Entity): void {
  if (!root.implicit && !isTaken(model, root)) stateOf(model).rare.taker = root;
}

/** With `locked`, this one has the row's lock. Another that had it too is over, though its COMMIT may not have been heard yet. */
export function needsTwin({ root }: Transaction, model: Entity, locked: boolean): boolean {
  if (root.implicit || !isTaken(model, root)) return false;
  const { taker, writer, locker } = stateOf(model).rare;
  return !locked || (isOpen(taker) && taker !== writer && taker !== locker);
}

export function twinOf({ root }: Transaction, map: object, id: KeyId): Entity | undefined {
  const twin = (root.twins?.get(map) as Map<KeyId, Entity> | undefined)?.get(id);
  return twin && !stateOf(twin).deleted ? twin : undefined;
}

export function twinsFor({ root }: Transaction, map: object): Map<KeyId, Entity> {
  const all = (root.twins ??= new Map<object, object>());
  if (!all.has(map)) all.set(map, new Map());
  return all.get(map) as Map<KeyId, Entity>;
}
