import type { BelongsTo } from '../associations/belongs-to.js';
import { childChangesIfAny, linksIfAny } from '../associations/links.js';
import { knownChildren, listsThrough } from '../associations/lists.js';
import { assignedParents, isRemoved } from '../associations/membership.js';
import { associationsOf } from '../associations/registry.js';
import { ToMany } from '../associations/to-many.js';
import { currentContext } from '../context/context.js';
import { isAnothersWork, isNotOwnersToSave } from '../records/abandoning.js';
import { hasChanges } from '../records/changes.js';
import { isNew, stateOf, type Entity } from '../records/entity.js';
import { isBeingCreated, isAwaitingWrite } from './in-progress.js';

// A save reaches the new parents of a model, and the children that it holds, and so on from each of them.

/** The children that the owner holds and still has, each with the name of an association that leads to it. */
export function childrenOf(owner: Entity): [child: Entity, association: string][] {
  const links = linksIfAny(owner);
  if (!links) return [];
  const keys = new Set([
    ...(links.childChanges?.keys() ?? []),
    ...[...links.lists.keys()].flatMap(({ inverse }) => inverse ?? []),
  ]);
  return [...keys].flatMap((via) => {
    const name = nameOf(owner, via);
    const replaced = listsThrough(owner, via).flatMap((list) => [...(list.replaced?.values() ?? [])]);
    const held = [...new Set([...knownChildren(owner, via), ...replaced])].filter(
      (child) => via.belongs(child, owner) && !isRemoved(child) && !isLeftToOthers(child, via, owner),
    );
    return held.map((child): [Entity, string] => [child, name]);
  });
}

/** The children that a save of the owner writes because they were added to it. */
export function addedTo(owner: Entity): Entity[] {
  const { transaction } = currentContext();
  return [...(linksIfAny(owner)?.childChanges ?? [])].flatMap(([via, { added }]) =>
    [...added].filter((child) => !isAnothersWork(child, transaction) && !isLeftToOthers(child, via, owner)),
  );
}

function isLeftToOthers(child: Entity, via: BelongsTo, owner: Entity): boolean {
  if (isAwaitingWrite(child)) return true;
  if (!childChangesIfAny(owner, via)?.added.has(child))
    return isNotOwnersToSave(child, currentContext().transaction);
  // A link to a model that is being created is saved with that model, or goes with it.
  return !isNew(owner) && assignedParents(child).some(({ parent }) => isBeingCreated(parent));
}

function nameOf(owner: Entity, via: BelongsTo): string {
  return (
    associationsOf(stateOf(owner).type).all.find((each) => each instanceof ToMany && each.inverse === via)
      ?.name ?? via.owner.name
  );
}

/** Whether a save that reaches the model has something to write for it. */
export function needsWrite(model: Entity): boolean {
  return (
    hasChanges(model) ||
    assignedParents(model).some(({ via, parent }) => isNew(parent) || !via.pointsAt(model, parent))
  );
}

/** The models that a save of these reaches, as far as that is known before any hook has run. The roots come first. */
export function graphOf(roots: readonly Entity[]): Entity[] {
  const reached = new Set(roots);
  for (const model of reached) {
    for (const { parent } of assignedParents(model)) if (isNew(parent)) reached.add(parent);
    for (const [child] of childrenOf(model)) reached.add(child);
  }
  return [...reached];
}
