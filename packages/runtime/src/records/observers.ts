import type { Context } from '../context/context.js';
import { stateOf, type Entity } from './entity.js';

export type Change = 'created' | 'updated' | 'deleted' | 'restored';
export type Observer = (model: string, change: Change, instance: Entity) => unknown;

/** Tells the model's observers once the transaction has committed. A model that has any is always written in one. */
export function announce({ transaction }: Context, model: Entity, change: Change): void {
  const { name, observers } = stateOf(model).type;
  for (const observer of observers) transaction!.afterCommit({}, () => observer(name, change, model));
}
