import { tick } from '../context/clock.js';
import { isNew, stateOf, type Entity } from '../records/entity.js';

// A model that is waiting for its own write is left out of its parents' saves. They would run its
// hooks again, or fail with its errors.

const since = new WeakMap<Entity, number>();

/** Returns the function that ends it. */
export function markAwaitingWrite(models: readonly Entity[]): () => void {
  const moment = tick();
  const ours = models.filter((model) => !isAwaitingWrite(model));
  for (const model of ours) since.set(model, moment);
  return () => {
    for (const model of ours) if (since.get(model) === moment) since.delete(model);
  };
}

export function isAwaitingWrite(model: Entity): boolean {
  return (since.get(model) ?? 0) > stateOf(model).writtenAt;
}

const beingCreated = new WeakSet<Entity>();

/** Returns the function that ends it. */
export function markBeingCreated(model: Entity): () => void {
  beingCreated.add(model);
  return () => void beingCreated.delete(model);
}

/** Whether `create` has made the model, and has not inserted it yet. */
export function isBeingCreated(model: Entity): boolean {
  return isNew(model) && beingCreated.has(model);
}
