import type { Transaction } from '../context/transaction.js';
import type { ValidationIssue } from '../errors/errors.js';
import type { Row, Table } from '../tables/table.js';
import type { Batch } from './batch.js';
import type { Binding } from './binding.js';
import type { ModelType } from './model-type.js';

/** All that Storm knows about one instance, out of sight of its properties. */
export class ModelState {
  readonly type: ModelType;
  /** The row as it was last read or written. Changes are found by comparing with it. Undefined while new. */
  row: Row | undefined;
  binding: Binding | undefined;
  readAt: number;
  batch: Batch | undefined = undefined;
  /** The parents that it knows, and its other associations: see associations/links.ts. */
  parents: unknown = undefined;
  links: unknown = undefined;
  /** The associations that are also properties: see model/include.ts. */
  included: unknown = undefined;
  #rare: RareState | undefined = undefined;

  constructor(type: ModelType, row: Row | undefined, binding: Binding | undefined, readAt: number) {
    this.type = type;
    this.row = row;
    this.binding = binding;
    this.readAt = readAt;
  }

  /** What only a model that is written needs. It is kept apart so that one that is only read stays small. */
  get rare(): RareState {
    return (this.#rare ??= {
      deleted: false,
      issues: undefined,
      claim: undefined,
      writtenAt: 0,
      writer: undefined,
      locker: undefined,
      taker: undefined,
      reader: undefined,
      abandoned: false,
    });
  }

  get rareIfAny(): RareState | undefined {
    return this.#rare;
  }

  get deleted(): boolean {
    return this.#rare?.deleted === true;
  }
}

export interface RareState {
  deleted: boolean;
  issues: ValidationIssue[] | undefined;
  /** Held while a save or a delete works on it: see saving/claims.ts. */
  claim: unknown;
  /** When it was last written, and in which transaction. */
  writtenAt: number;
  writer: Transaction | undefined;
  /** The last transaction to lock its row. */
  locker: Transaction | undefined;
  /** The last transactions to get hold of it, and to read its row: see records/twins.ts. */
  taker: Transaction | undefined;
  reader: Transaction | undefined;
  /** See records/abandoned.ts. */
  abandoned: boolean;
}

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
