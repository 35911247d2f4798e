import { runtimeAssociationsOf } from '../associations/runtime-associations.js';
import { isEntity, stateOf, type Entity } from '../records/entity.js';
import { TYPE } from '../records/model-type.js';

const enabled = new WeakSet<object>();

/** `canHandle` may accept any name, so a Proxy behind the model's own methods catches those that nothing defines. */
export function enableRuntimeMethods(model: Entity): void {
  const { type } = stateOf(model);
  if (enabled.has(type)) return;
  enabled.add(type);
  let generated = Object.getPrototypeOf(model) as object;
  while (!Object.hasOwn(generated.constructor, TYPE)) generated = Object.getPrototypeOf(generated) as object;

  const fallback = new Proxy(Object.create(Object.getPrototypeOf(generated) as object) as object, {
    get(target, name, receiver: unknown): unknown {
      // A model with a `then` would be taken for a promise.
      if (typeof name === 'symbol' || name in target || name === 'then' || !isEntity(receiver))
        return Reflect.get(target, name, receiver);
      const association = runtimeAssociationsOf(receiver).find((each) => each.canHandle(name));
      return association && ((...args: unknown[]) => association.perform(receiver, name, args));
    },
  });
  Object.setPrototypeOf(generated, fallback);
}
