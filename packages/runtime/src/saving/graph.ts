import type { BelongsTo } from '../associations/belongs-to.js';
import { childChangesIfAny, linksIfAny } from '../associations/links.js';
import {
  isMovedElsewhere,
  isRemovedAsAnother,
  knownChildren,
  unlistedChildren,
} from '../associations/lists.js';
import { assignedParents, isRemoved } from '../associations/membership.js';
import { associationsOf } from '../associations/registry.js';
import { ToMany } from '../associations/to-many.js';
import { currentContext } from '../context/context.js';
import { isIsolatedFrom } from '../context/transaction.js';
import { isLeftAsAbandoned, successorOf } from '../records/abandoning.js';
import { hasChanges } from '../records/changes.js';
import { isNew, stateOf, type Entity } from '../records/entity.js';
import { siblingsOf } from '../records/siblings.js';
import { isBeingCreated, isAwaitingWrite } from './in-progress.js';

// A save reaches the new parents of a model, and the children that it holds, and so on from each of them.

/** The children that the owner holds and still has, each with the name of an association that leads to it. */
export function childrenOf(owner: Entity, withContested = false): [child: Entity, association: string][] {
  const links = linksIfAny(owner);
  if (!links) return [];
  const keys = new Set([
    ...(links.childChanges?.keys() ?? []),
    ...[...links.lists.keys()].flatMap(({ inverse }) => inverse ?? []),
  ]);
  return [...keys].flatMap((via) => {
    const name = nameOf(owner, via);
    const changes = childChangesIfAny(owner, via);
    const instances = [...knownChildren(owner, via), ...unlistedChildren(owner, via)].flatMap((child) =>
      changes?.added.has(child)
        ? child
        : isLeftAsAbandoned(child) && isRemovedAsAnother(child, changes)
          ? []
          : instancesToSave(child, owner, withContested),
    );
    const held = [...new Set(instances)].filter(
      (child) => via.belongs(child, owner) && !isRemoved(child) && !isSavedSeparately(child, owner),
    );
    return held.map((child): [Entity, string] => [child, name]);
  });
}

/** The children that a save of the owner writes because they were added to it. */
export function addedTo(owner: Entity): Entity[] {
  const { transaction } = currentContext();
  return [...(linksIfAny(owner)?.childChanges ?? [])].flatMap(([via, { added }]) =>
    [...added].filter(
      (child) => !isMovedElsewhere(child, via, transaction) && !isSavedSeparately(child, owner),
    ),
  );
}

/** A listed child and its siblings, less those whose changes were rolled back, or may be another transaction's. */
function instancesToSave(child: Entity, owner: Entity, withContested: boolean): Entity[] {
  const savedWith = stateOf(child).ownershipIfAny?.abandonment?.savedWith;
  const isDropped = isLeftAsAbandoned(child) && savedWith !== owner && savedWith !== 'any parent';
  const listed = isDropped ? successorOf(child) : child;
  const siblings = siblingsOf(child).filter((each) => {
    const { ownership } = stateOf(each);
    const isOthersCopy =
      ownership.isCopy && ownership.owner && ownership.owner !== currentContext().transaction?.root;
    return (
      hasChanges(each) && !isNew(each) && !isOthersCopy && !isLeftAsAbandoned(each) && !isContested(each)
    );
  });
  return listed && (withContested || !isContested(listed)) ? [listed, ...siblings] : siblings;
}

/** Whether another open transaction owns the instance, and seems to have made all its changes. */
export function isContested(model: Entity): boolean {
  const owner = stateOf(model).ownershipIfAny?.exclusiveOwner;
  return owner !== undefined && isIsolatedFrom(currentContext().transaction, owner);
}

function isSavedSeparately(child: Entity, owner: Entity): boolean {
  if (isAwaitingWrite(child)) return true;
  // A link to a model that is being created is saved with that model, or goes with it.
  return isNew(child) && !isNew(owner) && assignedParents(child).some(({ parent }) => isBeingCreated(parent));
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

/**
 * The models that a save of these reaches, as far as that is known before any hook has run, each with the one that
 * leads to it. The roots come first.
 */
export function pathsFrom(roots: readonly Entity[], withContested = false): Map<Entity, Entity | undefined> {
  const reached = new Map<Entity, Entity | undefined>(roots.map((root) => [root, undefined]));
  for (const model of reached.keys()) {
    const parents = assignedParents(model).flatMap(({ parent }) => (isNew(parent) ? parent : []));
    for (const next of [...parents, ...childrenOf(model, withContested).map(([child]) => child)])
      if (!reached.has(next)) reached.set(next, model);
  }
  return reached;
}

export function graphOf(roots: readonly Entity[], withContested = false): Entity[] {
  return [...pathsFrom(roots, withContested).keys()];
}
