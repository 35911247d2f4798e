import type { Field } from '../fields/field.js';
import { stateOf, valuesOf, type Entity } from './entity.js';

/** Called just before the assignment. */
type Listener = (field: Field, value: unknown) => void;

const listening = new WeakMap<Entity, Set<Listener>>();
const setters = new WeakSet<object>();

/**
 * Fields are plain properties, so that they are fast. For as long as someone must know who assigns to one, the
 * model's are accessors. Returns the function that ends that.
 */
export function onAssignment(model: Entity, listener: Listener): () => void {
  const listeners = listening.get(model) ?? intercept(model);
  listeners.add(listener);
  return () => {
    if (listeners.delete(listener) && listeners.size === 0) makePlain(model);
  };
}

function intercept(model: Entity): Set<Listener> {
  const listeners = new Set<Listener>();
  listening.set(model, listeners);
  for (const field of stateOf(model).type.table.fields) {
    const { name } = field;
    // A subclass may have its own accessor for a field, and a frozen model cannot change.
    const own = Object.getOwnPropertyDescriptor(model, name);
    if (!own?.writable || !own.configurable) continue;
    let value: unknown = own.value;
    const set = (given: unknown): void => {
      for (const listener of listeners) listener(field, given);
      // The last listener may have just ended its listening, and made the property plain again.
      if (listeners.size > 0) value = given;
      else valuesOf(model)[name] = given;
    };
    setters.add(set);
    Object.defineProperty(model, name, { get: () => value, set });
  }
  return listeners;
}

function makePlain(model: Entity): void {
  listening.delete(model);
  for (const { name } of stateOf(model).type.table.fields) {
    const own: { set?: object; configurable?: boolean } | undefined = Object.getOwnPropertyDescriptor(
      model,
      name,
    );
    if (own?.set && setters.has(own.set) && own.configurable)
      Object.defineProperty(model, name, { value: valuesOf(model)[name], writable: true });
  }
}
