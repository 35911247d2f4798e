import { withdraw } from '../associations/membership.js';
import { collectingUndos, undoAll, type Undo } from '../associations/undo.js';
import { currentContext } from '../context/context.js';
import { andThen, settle, type Awaitable } from '../language/awaitable.js';
import { Model } from '../model/model.js';
import { isNew, stateOf, type Entity } from '../records/entity.js';
import { pauseForGc } from '../records/live-models.js';
import type { ModelType } from '../records/model-type.js';
import { validationError, saveModel } from '../saving/save.js';
import { markBeingCreated } from '../saving/in-progress.js';
import { withNestedModels } from './nested-attributes.js';

/** Makes and saves a model that its caller may never see. If that fails, the models that it was given are as they were. */
export function create(
  type: ModelType,
  attributes: unknown,
  make: (attributes: unknown) => Model,
): Awaitable<Model> {
  const undos: Undo[] = [];
  const nested: Entity[] = [];
  let model: Model;
  try {
    model = collectingUndos(undos, () => make(withNestedModels(type, attributes, nested)));
  } catch (error) {
    undoAll(undos);
    throw error;
  }
  const withdrawAll = (): void => [model, ...nested].forEach(withdraw);
  const unmark = undos.length > 0 ? markBeingCreated(model) : undefined;
  if (stateOf(model).parents || nested.length > 0) currentContext().transaction?.onRollback(withdrawAll);
  const fail = (error: unknown): never => {
    unmark?.();
    if (isNew(model)) {
      withdrawAll();
      undoAll(undos);
    }
    throw error;
  };
  const overridden = model.save !== Model.prototype.save || model.saveOrThrow !== Model.prototype.saveOrThrow;
  return settle<unknown, Model>(
    () => (overridden ? model.saveOrThrow() : saveModel(model)),
    (saved) => {
      if (saved === false) return fail(validationError(model));
      unmark?.();
      return andThen(pauseForGc(), () => model);
    },
    fail,
  );
}
