import type { Association } from '../associations/association.js';
import { BelongsTo } from '../associations/belongs-to.js';
import { linksOf, type CachedView } from '../associations/links.js';
import { loadAll, loadOne } from '../associations/loading.js';
import { loadNarrowed, loadNarrowedAll } from '../associations/narrowed-loading.js';
import { currentRevision } from '../associations/revision.js';
import { ToMany } from '../associations/to-many.js';
import { editing } from '../associations/undo.js';
import { currentContext } from '../context/context.js';
import { isNew, stateOf, type Entity } from '../records/entity.js';
import { handOut } from '../records/gate.js';
import { Collection } from './collection.js';
import { getComputed, hasComputed, loadComputed } from './computed-fields.js';
import { isLeaf, mergeTrees, type IncludeTree } from './include-tree.js';
import { putSubset, subsetNamed, type IncludedSubset } from './subsets.js';

declare module '../records/model-state.js' {
  interface Attachments {
    included: IncludeTree;
  }
}

/** Loads the tree with one query for each association, and makes what it loaded properties. `since` is as in `loadAll`. */
export async function loadTree(models: readonly Entity[], tree: IncludeTree, since?: number): Promise<void> {
  for (const [association, beneath] of tree.associations) {
    const owners = models.filter((model) => stateOf(model).type === association.owner);
    await loadAll(association, owners, since);
    const property = propertyFor(association);
    for (const owner of owners)
      if (!Object.hasOwn(owner, association.name)) Object.defineProperty(owner, association.name, property);
    if (!isLeaf(beneath))
      await loadTree([...new Set(owners.flatMap((owner) => association.view(owner)))], beneath, since);
    for (const owner of owners)
      if (!isLeaf(stateOf(owner).included?.associations.get(association)))
        await keepIncluded(association, owner);
  }
  for (const subset of tree.subsets) {
    const { narrowing, beneath } = subset;
    const owners = models.filter((model) => stateOf(model).type === narrowing.association.owner);
    const lists = await loadNarrowedAll(narrowing, owners);
    if (!isLeaf(beneath)) await loadTree([...new Set([...lists.values()].flat())], beneath, since);
    for (const [owner, list] of lists) includeSubset(subset, owner, list);
  }
  if (tree.computed.length > 0) await loadComputed(models, tree.computed);
  for (const model of models) noteIncluded(model, tree);
}

/** A getter that reads its association again may get other instances, which need the properties that the first had. */
export async function keepIncluded(association: Association, owner: Entity): Promise<void> {
  const beneath = stateOf(owner).included?.associations.get(association);
  if (beneath && !isLeaf(beneath)) await includeMissing(association.view(owner), beneath);
}

/** Includes what these models lack, as their getters would. With `replaces`, another subset of the same name will not do. */
export async function includeMissing(
  models: readonly Entity[],
  tree: IncludeTree,
  replaces = false,
): Promise<void> {
  for (const model of models) {
    for (const [association, beneath] of tree.associations) {
      if (association.owner !== stateOf(model).type) continue;
      if (Object.hasOwn(model, association.name) && !(replaces && !isLeaf(beneath))) continue;
      // As a getter, so that the neighbours of other owners share the query.
      const view = await loadOne(association, model);
      Object.defineProperty(model, association.name, propertyFor(association));
      noteIncluded(model, tree);
      await includeMissing(view, beneath, replaces);
    }
    for (const { type, name } of tree.computed) {
      if (type !== stateOf(model).type || isNew(model) || (hasComputed(model, name) && !replaces)) continue;
      await getComputed(model, name, true);
      noteIncluded(model, tree);
    }
    for (const subset of tree.subsets) {
      const held = subsetNamed(model, subset.name);
      if (subset.narrowing.association.owner !== stateOf(model).type || (replaces ? held === subset : held))
        continue;
      const list = await loadNarrowed(subset.narrowing, model);
      includeSubset(subset, model, list);
      noteIncluded(model, tree);
      await includeMissing(list, subset.beneath, replaces);
    }
  }
}

function includeSubset(subset: IncludedSubset, owner: Entity, list: readonly Entity[]): void {
  putSubset(subset, owner, list, (view) => present(subset.narrowing.association, view));
}

function noteIncluded(model: Entity, tree: IncludeTree): void {
  const state = stateOf(model);
  state.included = state.included ? mergeTrees(state.included, tree) : tree;
}

/** A view as the user gets it: a model or null, or a collection of the association's class. */
export function present(association: Association, view: readonly Entity[]): Entity | null | unknown[] {
  if (!association.many) return view[0] ?? null;
  const collection = new ((association as ToMany).selection.instanceOf?.() ?? Collection)();
  for (const model of view) collection.push(model);
  return collection;
}

/** The view of an association that must be loaded already. */
export function loadedView(association: Association, model: Entity): Entity[] {
  if (!association.isLoaded(model) && association.requestId(model) !== undefined) {
    association.refuse(
      `it is not loaded, or its key has changed since. Use include, or await model.load('${association.name}').`,
    );
  }
  const view = association.view(model);
  // A transaction's own instance of the parent stands in for the included one only once it has the same properties.
  const included = association instanceof BelongsTo ? association.slot(model)?.parent : undefined;
  const [shown] = view;
  if (!included || !shown || shown === included) return view;
  const names = [...(stateOf(model).included?.associations.get(association)?.associations.keys() ?? [])].map(
    ({ name }) => name,
  );
  return names.some((name) => Object.hasOwn(included, name) && !Object.hasOwn(shown, name))
    ? [included]
    : view;
}

/** A property cannot wait for a read. But what a transaction or a hook then changes in its models is known to be theirs. */
function propertyValue(association: Association, model: Entity): unknown {
  const [view, context] = [loadedView(association, model), currentContext()];
  for (const each of view) handOut(context, each);
  return present(association, view);
}

const properties = new WeakMap<Association, PropertyDescriptor>();

/** It is not enumerable: instances are shared and point at each other, so a spread must not follow it. */
function propertyFor(association: Association): PropertyDescriptor {
  let property = properties.get(association);
  if (property) return property;
  property = {
    configurable: true,
    get(this: Entity): unknown {
      if (!(association instanceof ToMany)) return propertyValue(association, this);
      // Remembered, so that indexing it in a loop does not list it each time.
      const views = (linksOf(this).views ??= new Map<ToMany, CachedView>());
      const [revision, { transaction }] = [currentRevision(), currentContext()];
      let view = views.get(association);
      if (view?.revision !== revision || view.transaction !== transaction)
        views.set(association, (view = { revision, transaction, value: propertyValue(association, this) }));
      return view.value;
    },
    set(this: Entity, value: unknown): void {
      editing(this, () => association.set(this, value));
    },
  };
  properties.set(association, property);
  return property;
}
