import type { Association } from '../associations/association.js';
import { countOf, loadOne } from '../associations/loading.js';
import { associationsOf } from '../associations/registry.js';
import type { ToMany } from '../associations/to-many.js';
import { editing } from '../associations/undo.js';
import { stateOf, valuesOf, type Entity } from '../records/entity.js';
import type { ModelType } from '../records/model-type.js';
import { associationMethods, fieldMethods, type Verb } from '../tables/method-names.js';
import { keepIncluded, present } from './include.js';

type Action = (association: Association, model: Entity, argument: unknown) => unknown;

async function numberOf(association: Association, model: Entity): Promise<number> {
  const count = await countOf(association as ToMany, model);
  if (stateOf(model).included) await keepIncluded(association, model);
  return count;
}

export const ACTIONS: Readonly<Record<Verb, Action>> = {
  async get(association, model) {
    const view = await loadOne(association, model);
    if (stateOf(model).included) await keepIncluded(association, model);
    return present(association, view);
  },
  numberOf,
  has: async (association, model) => (await numberOf(association, model)) > 0,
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
