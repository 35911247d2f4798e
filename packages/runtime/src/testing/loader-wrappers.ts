import { typeOfClass, type ModelType } from '../records/model-type.js';
import { ObjectWrapper, type Wrapper } from './object-wrapper.js';

const originals = new Map<ModelType, object>();

/** Wraps the loader behind a model's statics, until the test ends. A second call answers the same wrapper. */
export function onLoaderOfModel<L extends object>(model: { getLoader(): L }): Wrapper<L> {
  const type = typeOfClass(model, 'onLoaderOfModel');
  if (!originals.has(type)) {
    originals.set(type, type.loader!);
    type.loader = ObjectWrapper.on(type.loader!);
  }
  return type.loader as Wrapper<L>;
}

export function unwrapLoaders(): void {
  for (const [type, loader] of originals) type.loader = loader;
  originals.clear();
}
