import { withdraw } from '../associations/membership.js';
import { currentContext } from '../context/context.js';
import { andThen, settle, type Awaitable } from '../language/awaitable.js';
import { Model } from '../model/model.js';
import { isNew, stateOf } from '../records/entity.js';
import { pause } from '../records/live-models.js';
import { invalid, saveModel } from '../saving/save.js';

/** Saves a model that its caller may never see, so that no parent holds on to it after a failure or a rollback. */
export function saveCreated(model: Model): Awaitable<Model> {
  if (stateOf(model).parents) currentContext().transaction?.onRollback(() => withdraw(model));
  const fail = (error: unknown): never => {
    if (isNew(model)) withdraw(model);
    throw error;
  };
  const overridden = model.save !== Model.prototype.save || model.saveOrThrow !== Model.prototype.saveOrThrow;
  return settle<unknown, Model>(
    () => (overridden ? model.saveOrThrow() : saveModel(model)),
    (saved) => (saved === false ? fail(invalid(model)) : andThen(pause(), () => model)),
    fail,
  );
}
