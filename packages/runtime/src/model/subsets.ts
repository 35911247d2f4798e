import type { Narrowing } from '../associations/narrowing.js';
import { bindingOf } from '../associations/association.js';
import { unloadOnRollback } from '../associations/unloading.js';
import { currentContext } from '../context/context.js';
import type { Subset } from '../query/shape-terms.js';
import { isDeleted, type Entity } from '../records/entity.js';
import { handOut } from '../records/gate.js';
import type { IncludeTree } from './include-tree.js';

/** A `subset()` of an include that has been checked. */
export interface IncludedSubset {
  readonly name: string;
  readonly given: Subset;
  readonly narrowing: Narrowing;
  readonly beneath: IncludeTree;
}

interface Loaded {
  readonly subset: IncludedSubset;
  readonly models: readonly Entity[];
}

const loaded = new WeakMap<Entity, Map<string, Loaded>>();

/** Makes these models a property of their owner, shown as `present` says. Like an included association's, it is not enumerable. */
export function putSubset(
  subset: IncludedSubset,
  owner: Entity,
  models: readonly Entity[],
  present: (view: readonly Entity[]) => unknown,
): void {
  const {
    name,
    narrowing: { association },
  } = subset;
  const own = loaded.get(owner) ?? new Map<string, Loaded>();
  loaded.set(owner, own.set(name, { subset, models }));
  const loadedIn = currentContext();
  unloadOnRollback(
    loadedIn,
    () => subset.narrowing.histories(loadedIn, bindingOf(owner, loadedIn)),
    () => void (own.get(name)?.models === models && own.delete(name)),
  );
  let shown: { readonly length: number; readonly collection: unknown } | undefined;
  Object.defineProperty(owner, name, {
    configurable: true,
    get(): unknown {
      const [context, view] = [currentContext(), loadedSubset(subset, owner)];
      for (const model of view) handOut(context, model);
      if (shown?.length !== view.length) shown = { length: view.length, collection: present(view) };
      return shown.collection;
    },
    set(): never {
      return association.refuse(
        `${name} is a subset, which can only be read. Change ${association.name} itself.`,
      );
    },
  });
}

/** The subset that the owner has under this name. */
export function subsetNamed(owner: Entity, name: string): IncludedSubset | undefined {
  return loaded.get(owner)?.get(name)?.subset;
}

/** The models of a subset that must be loaded already. */
export function loadedSubset({ name, narrowing }: IncludedSubset, owner: Entity): Entity[] {
  const models = loaded.get(owner)?.get(name)?.models;
  if (!models)
    return narrowing.association.refuse(`its subset ${name} is not loaded. Use include, or load().`);
  return models.filter((model) => !isDeleted(model));
}
