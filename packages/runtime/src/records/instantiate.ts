import type { Row } from '../tables/table.js';
import type { Binding } from './binding.js';
import type { Entity } from './entity.js';
import { ModelState } from './model-state.js';
import type { ModelType } from './model-type.js';

let prepared: ModelState | undefined;

/** The constructor asks for this first. It is no argument, since a subclass's constructor might not pass one on. */
export function takePreparedState(type: ModelType): ModelState | undefined {
  if (prepared?.type !== type) return undefined;
  const state = prepared;
  prepared = undefined;
  return state;
}

/** A new instance of a row. It reaches a program only through the gate. */
export function instantiate(binding: Binding, row: Row, readAt: number): Entity {
  const { type } = binding;
  const modelClass = type.class;
  prepared = new ModelState(type, row, binding, readAt);
  try {
    return new modelClass();
  } finally {
    prepared = undefined;
  }
}
