import type { Transaction } from '../context/transaction.js';
import type { KeyId } from '../tables/keys.js';
import type { Row } from '../tables/table.js';
import { hasRow, knowsBetter } from './refreshing.js';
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

export function noteRead(transaction: Transaction, model: Entity): void {
  take(transaction, model);
  if (!transaction.root.implicit) stateOf(model).rare.reader = transaction.root;
}

/** What another task has read meanwhile does not count: the database must see the read, to isolate it. */
export function isUnreadIn({ root }: Transaction, model: Entity): boolean {
  const { readAt, rareIfAny: rare } = stateOf(model);
  return (
    readAt < root.startedAt ||
    (!root.implicit && rare?.reader !== root && rare?.writer !== root && rare?.locker !== root)
  );
}

/** Whether the instance would not take the row that this transaction has read, since another task has got there later. */
export function isAheadOf(transaction: Transaction, model: Entity, row: Row, readAt: number): boolean {
  return (
    !transaction.root.implicit &&
    isUnreadIn(transaction, model) &&
    knowsBetter(model, transaction.root, readAt) &&
    !hasRow(model, row)
  );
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
