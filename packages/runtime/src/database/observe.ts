import type { Observer } from '../records/observers.js';
import { typesIn, type Models } from './database.js';

/** Hears of each committed write that goes through an instance of these models. Answers the function that ends it. */
export function observe(models: Models, observer: Observer): () => void {
  const types = typesIn(models, 'emitModelEvents');
  for (const type of types) type.observers = [...type.observers, observer];
  return () => {
    for (const type of types) type.observers = type.observers.filter((each) => each !== observer);
  };
}
