import type { Association } from '../associations/association.js';
import { countOf, loadOne } from '../associations/loading.js';
import { countNarrowed, loadNarrowed } from '../associations/narrowed-loading.js';
import { Narrowing } from '../associations/narrowing.js';
import { associationsOf } from '../associations/registry.js';
import type { ToMany } from '../associations/to-many.js';
import { editing } from '../associations/undo.js';
import { isEntity, stateOf, valuesOf, type Entity } from '../records/entity.js';
import type { ModelType } from '../records/model-type.js';
import { associationMethods, computedGetter, fieldMethods, type Verb } from '../tables/method-names.js';
import { getComputed } from './computed-fields.js';
import { includeMissing, keepIncluded, present } from './include.js';
import { includeOf } from './include-tree.js';

type Action = (association: Association, model: Entity, argument: unknown) => unknown;

/** A getter may be a callback, and be passed what cannot be meant as criteria: an index, a save's result, a model. */
function narrowingOf(association: Association, filter: unknown): Narrowing | undefined {
  const isMeant =
    typeof filter === 'string' || (typeof filter === 'object' && filter !== null && !isEntity(filter));
  return association.many && isMeant ? new Narrowing(association as ToMany, filter) : undefined;
}

async function getNarrowed(narrowing: Narrowing, model: Entity): Promise<unknown> {
  const { association, include } = narrowing;
  const tree = includeOf(association.target, include);
  const view = await loadNarrowed(narrowing, model);
  if (tree) await includeMissing(view, tree, true);
  return present(association, view);
}

async function numberOf(association: Association, model: Entity, filter: unknown): Promise<number> {
  const narrowing = narrowingOf(association, filter);
  if (narrowing) return countNarrowed(narrowing, model);
  const count = await countOf(association as ToMany, model);
  if (stateOf(model).included) await keepIncluded(association, model);
  return count;
}

export const ACTIONS: Readonly<Record<Verb, Action>> = {
  async get(association, model, filter) {
    const narrowing = narrowingOf(association, filter);
    if (narrowing) return getNarrowed(narrowing, model);
    const view = await loadOne(association, model);
    if (stateOf(model).included) await keepIncluded(association, model);
    return present(association, view);
  },
  numberOf,
  has: async (association, model, filter) => (await numberOf(association, model, filter)) > 0,
  set(association, model, value) {
    editing(model, () => association.set(model, value));
    return model;
  },
  add(association, model, child) {
    editing(model, () => (association as ToMany).add(model, child));
    return model;
  },
  remove(association, model, child) {
    editing(model, () => (association as ToMany).remove(model, child));
    return model;
  },
};

/** Puts the methods that the generated interface declares on the prototype. */
export function installAccessors(prototype: object, type: ModelType): void {
  const install = (name: string, value: (this: Entity, argument: unknown) => unknown): void =>
    void Object.defineProperty(prototype, name, { value, writable: true, configurable: true });

  for (const { name, definition } of type.table.fields) {
    const methods = fieldMethods(name, definition.readOnly ?? false);
    if (methods.get) {
      install(methods.get, function () {
        return valuesOf(this)[name];
      });
    }
    if (methods.set) {
      install(methods.set, function (value) {
        valuesOf(this)[name] = value;
        return this;
      });
    }
  }
  for (const name of Object.keys(type.table.definition.computed ?? {})) {
    install(computedGetter(name), function () {
      return getComputed(this, name);
    });
  }
  for (const [name, definition] of Object.entries(type.table.definition.associations ?? {})) {
    for (const [method, verb] of associationMethods(
      name,
      definition.kind,
      'singular' in definition ? definition.singular : undefined,
    )) {
      install(method, function (argument) {
        return ACTIONS[verb](associationsOf(type).association(name), this, argument);
      });
    }
  }
}
