import type { Row, Table } from '../tables/table.js';
import type { ModelState } from './model-state.js';

export let stateOf: (model: Entity) => ModelState;
export let isEntity: (value: unknown) => value is Entity;

/** What the inside of Storm needs of a model: its state and its hooks. */
export abstract class Entity {
  readonly #state: ModelState;

  static {
    stateOf = (model) => model.#state;
    isEntity = (value): value is Entity => typeof value === 'object' && value !== null && #state in value;
  }

  constructor(state: ModelState) {
    this.#state = state;
  }

  /** Runs first in a save: the place to trim and derive values. */
  beforeValidate(): void | Promise<void> {}

  /** The model's own rules, reported with `check()`. It runs only when every field holds a value of its type. */
  validate(): void | Promise<void> {}

  /** Runs when the model is valid, before the write. What it changes is checked and written too. */
  beforeSave(): void | Promise<void> {}

  /** Runs after the model and its dependents are written, inside the transaction. */
  afterSave(): void | Promise<void> {}

  /** Runs once the outermost transaction around a save has committed. */
  afterCommit(): void | Promise<void> {}

  /** Runs before the row and its dependents are deleted. Throw to keep them. */
  beforeDelete(): void | Promise<void> {}

  /** Runs after the row is deleted, inside the transaction. */
  afterDelete(): void | Promise<void> {}
}

/** A model's fields, by name. */
export function valuesOf(model: Entity): Record<string, unknown> {
  return model as unknown as Record<string, unknown>;
}

export function isNew(model: Entity): boolean {
  return stateOf(model).row === undefined;
}

/** Whether its row is gone, or soft-deleted. */
export function isDeleted(model: Entity): boolean {
  const { deleted, type, row } = stateOf(model);
  return deleted || (row !== undefined && isSoftDeleted(type.table, row));
}

export function isSoftDeleted({ deletedAt }: Table, row: Row): boolean {
  return deletedAt !== undefined && row[deletedAt.index] !== null;
}
