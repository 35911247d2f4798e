import { abandonWithParents, parentThatSaved } from '../records/rollback-watch.js';
import { fieldChanged, storedId } from '../records/changes.js';
import { isNew, stateOf, valuesOf, type Entity } from '../records/entity.js';
import { siblingsOf } from '../records/siblings.js';
import type { BelongsTo } from './belongs-to.js';
import { heldOwnersOf } from './held-owners.js';
import { childChangesIfAny, linksOf, parentsOf, type ParentSlot, type Removal } from './links.js';
import { everyListThrough, isOutOfReach } from './lists.js';
import { beforeEditOf, recordEdit, recordSideEffect, recordWrite, type Undo } from './undo.js';

// Moving a child to a parent or away from one, in memory, so that both sides see it at once.

/** Makes `parent` the child's parent, or leaves it with none. */
export function assign(
  via: BelongsTo,
  child: Entity,
  parent: Entity | null,
  replaces?: ParentSlot['replaces'],
): void {
  const former = via.knownParent(child);
  change(via, child, [former, parent ?? undefined], () => {
    via.copyKey(child, parent);
    via.putSlot(child, parent, 'assigned', replaces);
    if (former && former !== parent && via.hasInverseOn(former)) leave(via, child, former, undefined);
    if (!parent || !via.hasInverseOn(parent)) return;
    const changes = linksOf(parent).changesThrough(via);
    changes.departed.delete(child);
    changes.added.add(child);
  });
  const changes = parent && !isNew(child) ? childChangesIfAny(parent, via) : undefined;
  const removed = changes?.removedRows?.get(storedId(child)!);
  if (removed && changes?.departed.get(removed) && via.slot(removed)?.parent === null)
    assign(via, removed, parent);
}

/** Takes the child from its owner, whose save then deletes it or writes its null key. */
export function detach(via: BelongsTo, child: Entity, owner: Entity, removal: Removal): void {
  const former = via.slot(child)?.parent ?? undefined;
  change(via, child, [former, owner], () => {
    via.copyKey(child, null);
    via.putSlot(child, null, removal.deletes || via.nullableFields.length === 0 ? 'removed' : 'assigned');
    if (former && former !== owner) childChangesIfAny(former, via)?.added.delete(child);
    leave(via, child, owner, removal);
  });
}

function leave(via: BelongsTo, child: Entity, owner: Entity, removal: Removal | undefined): void {
  const changes = linksOf(owner).changesThrough(via);
  changes.added.delete(child);
  if (isNew(child)) return;
  changes.departed.set(child, removal);
  if (removal) (changes.removedRows ??= new Map()).set(storedId(child)!, child);
}

/** Runs a change to one child and these parents, and records how to take it back. */
function change(
  via: BelongsTo,
  child: Entity,
  parents: readonly (Entity | undefined)[],
  apply: () => void,
): void {
  beforeEditOf(child);
  const restoreKey = keyRestorer(via, child);
  const places = [...new Set(parents)].flatMap((parent) =>
    parent ? { parent, restore: placeRestorer(via, child, parent) } : [],
  );
  apply();
  const slot = via.slot(child);
  recordEdit(() => {
    // Another task may have given the child another parent since.
    const now = via.slot(child);
    const hasMovedOn =
      now !== undefined &&
      now.origin !== 'loaded' &&
      (now.madeIn !== slot?.madeIn || (now.parent !== null && now.parent !== slot?.parent));
    if (!hasMovedOn) restoreKey();
    for (const { restore } of places) restore();
  });
  for (const { parent, restore } of places) {
    // A parent that the child has only moved from saves nothing for it, and must know if the move is saved after all.
    const changes = childChangesIfAny(parent, via);
    if (changes?.departed.has(child) && !changes.departed.get(child)) continue;
    recordSideEffect(parent, (transaction, edited) => {
      if (parentThatSaved(transaction, child) === parent) return abandonWithParents(transaction, parent);
      restore();
      if (edited !== child && isNew(child)) (linksOf(edited).oneSided ??= new Set()).add(child);
    });
  }
}

/** Returns a function that puts the child back among the parent's unsaved changes as it is now. */
function placeRestorer(via: BelongsTo, child: Entity, parent: Entity): Undo {
  const before = childChangesIfAny(parent, via);
  const [added, gone, removal] = [
    before?.added.has(child),
    before?.departed.has(child),
    before?.departed.get(child),
  ];
  return () => {
    const changes = childChangesIfAny(parent, via);
    if (added) changes?.added.add(child);
    else changes?.added.delete(child);
    if (gone) changes?.departed.set(child, removal);
    else changes?.departed.delete(child);
  };
}

/** After the child's write: its parents no longer wait to save it, and their loaded lists have it. */
export function markChildSaved(child: Entity): void {
  for (const { via, parent } of parentsOf(child)) {
    const changes = parent && childChangesIfAny(parent, via);
    // An open edit of the parent's spares the child for being among these.
    if (!parent || !changes?.added.has(child) || hasOpenEdit(parent, via)) continue;
    changes.added.delete(child);
    recordWrite(() => void changes.added.add(child));
    const { oneSided } = linksOf(parent);
    if (oneSided?.delete(child)) recordWrite(() => void oneSided.add(child));
    for (const owner of new Set([parent, ...siblingsOf(parent), ...heldOwnersOf(parent)]))
      append(via, owner, child);
  }
}

function hasOpenEdit(parent: Entity, via: BelongsTo): boolean {
  const { edits = [] } = linksOf(parent);
  return [...edits].some(
    (edit) => edit.owner === parent && edit.kind !== 'link' && edit.association.inverse === via,
  );
}

export function append(via: BelongsTo, owner: Entity, child: Entity): void {
  for (const list of everyListThrough(owner, via)) {
    (isOutOfReach(list) ? (list.withheld ??= []) : list.appended).push(child);
    recordWrite(() => {
      // Other tasks may have appended theirs since.
      const children = list.withheld?.includes(child) ? list.withheld : list.appended;
      const place = children.lastIndexOf(child);
      if (place >= 0) children.splice(place, 1);
    });
  }
}

/** Keeps the child from being saved later with a parent that it was given, as after a `create` that failed. */
export function withdraw(child: Entity): void {
  for (const { via, parent } of parentsOf(child))
    if (parent) childChangesIfAny(parent, via)?.added.delete(child);
}

/**
 * When an owner is deleted, the children that were added to it and never saved there. A new one goes the way
 * of the stored ones; one that is stored under another owner stays with that.
 */
export function dismissAdded(via: BelongsTo, owner: Entity, removal: Removal): void {
  for (const child of [...(childChangesIfAny(owner, via)?.added ?? [])].filter((each) =>
    via.belongs(each, owner),
  )) {
    if (isNew(child) && removal.deletes) {
      for (const slot of assignedParents(child)) detach(slot.via, child, slot.parent, removal);
    } else if (!removal.deletes) assign(via, child, null);
    else rewriteKey(via, child, () => revertKey(via, child));
  }
}

/** Gives a stored child the key of its row back. */
export function revertKey(via: BelongsTo, child: Entity): void {
  const state = stateOf(child);
  for (const field of via.fields) valuesOf(child)[field.name] = field.revive(state.row![field.index]!);
  state.parents = parentsOf(child).filter((slot) => slot.via !== via);
}

/** Whether the child waits for a former owner's save to decide what becomes of it. */
export function isRemoved(child: Entity): boolean {
  return parentsOf(child).some(
    (slot) =>
      slot.origin === 'removed' &&
      slot.via.slot(child) === slot &&
      slot.via.fields.some((field) => fieldChanged(child, field)),
  );
}

/** Before the child's write: its key follows the parent's, which may be newer than the assignment. */
export function followKey(via: BelongsTo, child: Entity, parent: Entity): void {
  if (!via.pointsAt(child, parent))
    rewriteKey(via, child, () => {
      const replaces = via.slot(child)?.replaces;
      via.copyKey(child, parent);
      via.putSlot(child, parent, 'assigned', replaces);
    });
}

/** To break a cycle, the child is first written with a null key, and still waits for its parent's. */
export function holdBackKey(via: BelongsTo, child: Entity, parent: Entity): void {
  rewriteKey(via, child, () => {
    for (const field of via.keys) if (via.clearedFields.includes(field)) valuesOf(child)[field.name] = null;
    via.putSlot(child, parent, 'assigned');
  });
}

/** Gives a removed child the keys of its row back, for its delete hooks, or because it is not ours to remove. */
export function restoreKeys(child: Entity): void {
  for (const { via, parent } of parentsOf(child)) {
    if (parent === null && via.slot(child)) rewriteKey(via, child, () => revertKey(via, child));
  }
}

function rewriteKey(via: BelongsTo, child: Entity, rewrite: () => void): void {
  const restore = keyRestorer(via, child);
  rewrite();
  const [slot, key] = [via.slot(child), via.requestId(child)];
  // What the user has made of the key since then is still pending after a rollback.
  recordWrite(() => via.slot(child) === slot && via.requestId(child) === key && restore());
}

/** Returns a function that puts the child's key and slot back as they are now. */
function keyRestorer(via: BelongsTo, child: Entity): () => void {
  const slot = parentsOf(child).filter((each) => each.via === via);
  const values = via.fields.map((field) => valuesOf(child)[field.name]);
  const wasStored = !via.isPending(child);
  return () => {
    stateOf(child).parents = [...parentsOf(child).filter((each) => each.via !== via), ...slot];
    // A rollback may have given the child an older row since.
    const row = wasStored ? stateOf(child).row : undefined;
    via.fields.forEach(
      (field, n) => (valuesOf(child)[field.name] = row ? field.revive(row[field.index]!) : values[n]),
    );
  };
}

/** The parents whose keys the child's save must copy, with the new ones that it must save first. */
export function assignedParents(child: Entity): { readonly via: BelongsTo; readonly parent: Entity }[] {
  return parentsOf(child).flatMap((slot) => {
    const { via, parent, origin } = slot;
    return parent && (origin === 'assigned' || isNew(parent)) && via.slot(child) === slot
      ? { via, parent }
      : [];
  });
}
