import { tick } from '../context/clock.js';
import { currentContext } from '../context/context.js';
import type { Transaction } from '../context/transaction.js';
import { isAnothersWork } from '../records/abandoning.js';
import { storedId } from '../records/changes.js';
import { stateOf, type Entity } from '../records/entity.js';
import type { KeyId } from '../tables/keys.js';
import type { BelongsTo } from './belongs-to.js';
import { childChangesIfAny, linksIfAny, linksOf } from './links.js';
import type { ToMany } from './to-many.js';

// Transactions may share an owner, and each reads its children for itself. So an owner keeps a list for each open
// transaction, beside the one for everyone else. A transaction's list becomes everyone's when it ends.

export interface LoadedList {
  readonly loadedAt: number;
  /** The outermost transaction that read it. */
  readonly readBy: Transaction | undefined;
  loaded: readonly Entity[];
  /** Children that were added and saved since. */
  appended: Entity[];
  /** Instances that an earlier list had for its rows. The program may hold them, so the owner's save reaches them. */
  readonly replaced: ReadonlyMap<KeyId, Entity> | undefined;
}

const isPrivate = ({ readBy }: LoadedList): boolean => readBy?.isOpen === true;

/** The list that the current context sees. */
export function listOf(owner: Entity, association: ToMany): LoadedList | undefined {
  const lists = linksIfAny(owner)?.lists.get(association);
  if (!lists || lists.length < 2) return lists?.[0];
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
  root: Transaction | undefined,
): (() => void) | undefined {
  const { lists } = linksOf(owner);
  const others = lists.get(association) ?? [];
  const replaced = others.length > 0 ? replacedBy(loaded, listOf(owner, association)) : undefined;
  const list: LoadedList = { loadedAt: tick(), readBy: root, loaded, appended: [], replaced };
  const shared = root && others.find((each) => !isPrivate(each));
  lists.set(association, [
    list,
    ...others.filter((each) => each === shared || (isPrivate(each) && each.readBy !== root)),
  ]);
  if (!root) return undefined;

  const earlier = others.find(({ readBy }) => readBy === root);
  return () => {
    const left = lists.get(association)?.flatMap((each) => (each === list ? (earlier ?? []) : each));
    if (left?.length) lists.set(association, left);
    else lists.delete(association);
  };
}

function replacedBy(
  loaded: readonly Entity[],
  earlier: LoadedList | undefined,
): Map<KeyId, Entity> | undefined {
  if (!earlier) return undefined;
  const current = new Map(loaded.map((child) => [storedId(child), child]));
  const replaced = new Map<KeyId, Entity>();
  // For each row the oldest, so that a long-lived owner does not grow.
  for (const child of [...earlier.appended, ...earlier.loaded, ...(earlier.replaced?.values() ?? [])]) {
    const id = storedId(child);
    if (id === undefined || (current.get(id) ?? child) === child) continue;
    replaced.set(id, child);
    stateOf(child).ownershipIfAny?.partFromOwner();
  }
  return replaced.size > 0 ? replaced : undefined;
}

/** The owner's associations that list children through this key, and are loaded. */
function loadedThrough(owner: Entity, via: BelongsTo): ToMany[] {
  return [...(linksIfAny(owner)?.lists.keys() ?? [])].filter(({ inverse }) => inverse === via);
}

/** The lists of children through this key that the current context sees. */
export function listsThrough(owner: Entity, via: BelongsTo): LoadedList[] {
  return loadedThrough(owner, via).flatMap((association) => listOf(owner, association) ?? []);
}

/** The lists that a write to those children concerns: this context's, and everyone's, which outlasts it. */
export function everyListThrough(owner: Entity, via: BelongsTo): LoadedList[] {
  const root = currentContext().transaction?.root;
  return loadedThrough(owner, via)
    .flatMap((association) => linksOf(owner).lists.get(association) ?? [])
    .filter((list) => !isPrivate(list) || list.readBy === root || list.readBy?.implicit);
}

/** Every instance that the owner holds of children through this key, whether or not they still belong to it. */
export function knownChildren(owner: Entity, via: BelongsTo): Entity[] {
  const changes = childChangesIfAny(owner, via);
  const { transaction } = currentContext();
  return [
    ...listsThrough(owner, via).flatMap(({ loaded, appended }) => [...loaded, ...appended]),
    ...(changes?.departed.keys() ?? []),
    ...(changes?.added ?? []),
  ].filter((child) => !isAnothersWork(child, transaction));
}
