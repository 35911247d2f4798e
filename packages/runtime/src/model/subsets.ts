import type { Narrowing } from '../associations/narrowing.js';
import { currentContext } from '../context/context.js';
import { isDeleted, type Entity } from '../records/entity.js';
import { handOut } from '../records/gate.js';
import type { IncludeTree } from './include-tree.js';

/** A `subset()` of an include that has been checked. */
export interface IncludedSubset {
  readonly name: string;
  readonly narrowing: Narrowing;
  readonly beneath: IncludeTree;
}

const loaded = new WeakMap<Entity, Map<string, readonly Entity[]>>();

/** Makes these models a property of their owner, shown as `present` says. Like an included association's, it is not enumerable. */
export function putSubset(
  { name, narrowing: { association } }: IncludedSubset,
  owner: Entity,
  models: readonly Entity[],
  present: (view: readonly Entity[]) => unknown,
): void {
  loaded.set(owner, (loaded.get(owner) ?? new Map<string, readonly Entity[]>()).set(name, models));
  let collection: unknown;
  let shown = 0;
  Object.defineProperty(owner, name, {
    configurable: true,
    get(): unknown {
      const [context, view] = [currentContext(), models.filter((model) => !isDeleted(model))];
      for (const model of view) handOut(context, model);
      if (!collection || shown !== view.length) [collection, shown] = [present(view), view.length];
      return collection;
    },
    set(): never {
      return association.refuse(
        `${name} is a subset, which can only be read. Change ${association.name} itself.`,
      );
    },
  });
}

export function hasSubset(owner: Entity, name: string): boolean {
  return loaded.get(owner)?.has(name) === true;
}

/** The models of a subset that must be loaded already. */
export function loadedSubset({ name, narrowing }: IncludedSubset, owner: Entity): Entity[] {
  const models = loaded.get(owner)?.get(name);
  if (!models)
    return narrowing.association.refuse(`its subset ${name} is not loaded. Use include, or load().`);
  return models.filter((model) => !isDeleted(model));
}
