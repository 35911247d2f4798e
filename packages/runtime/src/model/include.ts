import type { Association } from '../associations/association.js';
import { linksOf, revision, type View } from '../associations/links.js';
import { loadAll } from '../associations/loading.js';
import { ToMany } from '../associations/to-many.js';
import { stateOf, type Entity } from '../records/entity.js';
import { Collection } from './collection.js';
import { mergeTrees, type IncludeTree } from './include-tree.js';

/** Loads the tree with one query for each association, and makes what it loaded properties. `since` is as in `loadAll`. */
export async function loadTree(models: readonly Entity[], tree: IncludeTree, since?: number): Promise<void> {
  for (const [association, beneath] of tree) {
    const owners = models.filter((model) => stateOf(model).type === association.owner);
    await loadAll(association, owners, since);
    const property = propertyFor(association);
    for (const owner of owners)
      if (!Object.hasOwn(owner, association.name)) Object.defineProperty(owner, association.name, property);
    if (beneath.size > 0)
      await loadTree([...new Set(owners.flatMap((owner) => association.view(owner)))], beneath, since);
  }
  for (const model of models) {
    const state = stateOf(model);
    state.included = state.included ? mergeTrees(state.included as IncludeTree, tree) : tree;
  }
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
  return association.view(model);
}

const properties = new WeakMap<Association, PropertyDescriptor>();

/** It is not enumerable: instances are shared and point at each other, so a spread must not follow it. */
function propertyFor(association: Association): PropertyDescriptor {
  let property = properties.get(association);
  if (property) return property;
  property = {
    configurable: true,
    get(this: Entity): unknown {
      if (!(association instanceof ToMany)) return present(association, loadedView(association, this));
      // Remembered, so that indexing it in a loop does not list it each time.
      const views = (linksOf(this).views ??= new Map<unknown, View>());
      if (views.get(association)?.revision !== revision()) {
        views.set(association, {
          revision: revision(),
          value: present(association, loadedView(association, this)),
        });
      }
      return views.get(association)!.value;
    },
    set(this: Entity, value: unknown): void {
      association.set(this, value);
    },
  };
  properties.set(association, property);
  return property;
}
