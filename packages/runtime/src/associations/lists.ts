import { tick } from '../context/clock.js';
import { currentContext } from '../context/context.js';
import { isIsolatedFrom, type Transaction } from '../context/transaction.js';
import { isLeftAsAbandoned, standInFor } from '../records/abandoning.js';
import { hasChanges, storedId } from '../records/changes.js';
import { isNew, stateOf, type Entity } from '../records/entity.js';
import type { BelongsTo } from './belongs-to.js';
import { byRow, childChangesIfAny, linksIfAny, linksOf, parentsOf, type ChildChanges } from './links.js';
import type { ToMany } from './to-many.js';

// Transactions may share an owner, and each reads its children for itself. So an owner keeps a list for each open
// transaction, beside the one for everyone else. A transaction's list becomes everyone's when it ends.

export interface LoadedList {
  readonly loadedAt: number;
  /** The outermost transaction that read it. */
  readonly readBy: Transaction | undefined;
  /** A savepoint read it and rolled back, which may have freed the read's locks. */
  isRolledBack: boolean;
  loaded: readonly Entity[];
  /** Children that were added and saved since. */
  appended: Entity[];
  /** Children that other tasks have added and saved, which the list shows once its transaction has ended. */
  withheld: Entity[] | undefined;
  /** Children that earlier lists had and this one has not, as under a limit. The program may hold and change them. */
  readonly unlisted: readonly Entity[] | undefined;
}

const isPrivate = ({ readBy }: LoadedList): boolean => readBy?.isOpen === true;

/** The list that the current context sees. */
export function listOf(owner: Entity, association: ToMany): LoadedList | undefined {
  const lists = linksIfAny(owner)?.lists.get(association);
  const list = lists && lists.length > 1 ? visibleAmong(lists) : lists?.[0];
  if (list?.withheld && !isPrivate(list)) {
    list.appended.push(...list.withheld.filter((child) => !isNew(child)));
    list.withheld = undefined;
  }
  return list;
}

/** The children that a list has, whether or not they still belong to its owner. */
export function childrenIn(list: LoadedList | undefined): Entity[] {
  return list ? [...list.loaded, ...list.appended] : [];
}

function visibleAmong(lists: readonly LoadedList[]): LoadedList | undefined {
  const root = currentContext().transaction?.root;
  return (
    (root && lists.find(({ readBy }) => readBy === root)) ??
    lists.find((list) => !isPrivate(list)) ??
    lists[0]
  );
}

/** Gives the owner a list that was just read. In a transaction, returns the function that takes it away again. */
export function putList(
  owner: Entity,
  association: ToMany,
  loaded: readonly Entity[],
  transaction: Transaction | undefined,
): (() => void) | undefined {
  const root = transaction?.root;
  const { lists } = linksOf(owner);
  const others = lists.get(association) ?? [];
  const withheld =
    root && others.length > 0 ? savedBeside(root, loaded, listOf(owner, association)) : undefined;
  const list: LoadedList = {
    loadedAt: tick(),
    readBy: root,
    isRolledBack: false,
    loaded,
    appended: [],
    withheld,
    unlisted: others.length > 0 ? leftOut(listOf(owner, association), loaded) : undefined,
  };
  const shared = root && others.find((each) => !isPrivate(each));
  lists.set(association, [
    list,
    ...others.filter((each) => each === shared || (isPrivate(each) && each.readBy !== root)),
  ]);
  if (!root) return undefined;
  if (transaction.parent) transaction.onRollback(() => (list.isRolledBack = true));

  const earlier = others.find(({ readBy }) => readBy === root);
  return () => {
    const left = lists.get(association)?.flatMap((each) => (each === list ? (earlier ?? []) : each));
    if (left?.length) lists.set(association, left);
    else lists.delete(association);
  };
}

function leftOut(earlier: LoadedList | undefined, loaded: readonly Entity[]): Entity[] {
  const rows = byRow([...(earlier?.unlisted ?? []), ...childrenIn(earlier)]);
  for (const id of byRow(loaded).keys()) rows.delete(id);
  return [...rows.values()];
}

/** The children that other tasks have added to the earlier list, and that the transaction's read could not see. */
function savedBeside(
  root: Transaction,
  loaded: readonly Entity[],
  earlier: LoadedList | undefined,
): Entity[] | undefined {
  const recent = [...(earlier?.appended ?? []), ...(earlier?.withheld ?? [])].filter((child) => {
    const { writtenAt, ownership } = stateOf(child);
    return (
      ownership.writer !== root &&
      (writtenAt > root.startedAt || ownership.wasLockedSince(root.startedAt, root))
    );
  });
  if (recent.length === 0) return undefined;
  const seen = new Set(loaded.map(storedId));
  return recent.filter((child) => !seen.has(storedId(child)));
}

/** The owner's associations that list children through this key, and are loaded. */
function loadedThrough(owner: Entity, via: BelongsTo): ToMany[] {
  return [...(linksIfAny(owner)?.lists.keys() ?? [])].filter(({ inverse }) => inverse === via);
}

/** Everyone's lists of children through this key, and each open transaction's. */
export function everyListThrough(owner: Entity, via: BelongsTo): LoadedList[] {
  return loadedThrough(owner, via).flatMap((association) => linksOf(owner).lists.get(association) ?? []);
}

/** Whether the list is another transaction's, which must not see what this context writes. */
export function isOutOfReach({ readBy }: LoadedList): boolean {
  return (
    readBy !== undefined && readBy.isOpen && !readBy.implicit && readBy !== currentContext().transaction?.root
  );
}

/** Whether another open transaction has given the child its parent, or taken that away. */
export function isMovedElsewhere(
  child: Entity,
  via: BelongsTo,
  transaction: Transaction | undefined,
): boolean {
  if (isNew(child) && isIsolatedFrom(transaction, stateOf(child).ownershipIfAny?.exclusiveOwner)) return true;
  return parentsOf(child).some((slot) => slot.via === via && isIsolatedFrom(transaction, slot.madeIn));
}

/** The changed children that a list no longer shows, and that the owner's save still writes. */
export function unlistedChildren(owner: Entity, via: BelongsTo): Entity[] {
  return loadedThrough(owner, via)
    .flatMap((association) => listOf(owner, association)?.unlisted ?? [])
    .filter(hasChanges);
}

/** Every instance that the owner holds of children through this key, whether or not they still belong to it. */
export function knownChildren(owner: Entity, via: BelongsTo): Entity[] {
  const changes = childChangesIfAny(owner, via);
  const { transaction } = currentContext();
  return [
    ...loadedThrough(owner, via).flatMap((association) => childrenIn(listOf(owner, association))),
    ...(changes?.departed.keys() ?? []),
    ...(changes?.added ?? []),
  ].filter((child) => !isMovedElsewhere(child, via, transaction));
}

/**
 * Those that `set` and `remove` change at once. One that another transaction owns is left to the edit, which gets a
 * copy. An abandoned one has a stand-in, or its removal would write its rolled-back changes too.
 */
export function editableChildren(owner: Entity, via: BelongsTo): Entity[] {
  const [{ transaction }, changes] = [currentContext(), childChangesIfAny(owner, via)];
  return knownChildren(owner, via).flatMap((child) => {
    if (changes?.added.has(child) || changes?.departed.has(child)) return child;
    if (
      isIsolatedFrom(transaction, stateOf(child).ownershipIfAny?.owner) ||
      isRemovedAsAnother(child, changes)
    )
      return [];
    return isLeftAsAbandoned(child) ? standInFor(child) : child;
  });
}

/** Whether the owner has been told to remove the child's row, through another instance. */
export function isRemovedAsAnother(child: Entity, changes: ChildChanges | undefined): boolean {
  const id = changes?.removedRows && storedId(child);
  const removed = id === undefined ? undefined : changes?.removedRows?.get(id);
  return removed !== undefined && removed !== child && changes?.departed.get(removed) !== undefined;
}
