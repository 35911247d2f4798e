import type { ValidationIssue } from '../errors/errors.js';
import type { Row } from '../tables/table.js';
import type { Batch } from './batch.js';
import type { Binding } from './binding.js';
import type { ModelType } from './model-type.js';
import { Ownership } from './ownership.js';

/**
 * The types of what later layers keep in a model's state. Imports point one way, so each layer adds its own:
 * see associations/links.ts and model/include.ts.
 */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type -- Other modules fill it.
export interface Attachments {}

/** As a `readAt`: the row may have changed, so the next `find` reads it again. */
export const EXPIRED = -1;

interface WriteState {
  deleted: boolean;
  issues: ValidationIssue[] | undefined;
  writtenAt: number;
}

/** All that Storm knows about one instance, out of sight of its properties. */
export class ModelState {
  readonly type: ModelType;
  /** The row as it was last read or written. Changes are found by comparing with it. Undefined while new. */
  row: Row | undefined;
  binding: Binding | undefined;
  /** The moment before the query that last read the row. */
  readAt: number;
  batch: Batch | undefined = undefined;
  /** The parents that it knows. */
  parents: Attachments['parents'] | undefined = undefined;
  /** Its other associations. */
  links: Attachments['links'] | undefined = undefined;
  /** The associations that are also properties. */
  included: Attachments['included'] | undefined = undefined;
  // These two are made on first use, so that a model that is only read stays small.
  #ownership: Ownership | undefined = undefined;
  #writes: WriteState | undefined = undefined;

  constructor(type: ModelType, row: Row | undefined, binding: Binding | undefined, readAt: number) {
    this.type = type;
    this.row = row;
    this.binding = binding;
    this.readAt = readAt;
  }

  get ownership(): Ownership {
    return (this.#ownership ??= new Ownership());
  }

  /** Undefined for an instance that has only ever been shared. */
  get ownershipIfAny(): Ownership | undefined {
    return this.#ownership;
  }

  /** Whether its row is gone for good. */
  get deleted(): boolean {
    return this.#writes?.deleted === true;
  }

  set deleted(deleted: boolean) {
    this.#writeState.deleted = deleted;
  }

  /** Why its last save failed. */
  get issues(): ValidationIssue[] | undefined {
    return this.#writes?.issues;
  }

  set issues(issues: ValidationIssue[] | undefined) {
    if (issues || this.#writes) this.#writeState.issues = issues;
  }

  get writtenAt(): number {
    return this.#writes?.writtenAt ?? 0;
  }

  set writtenAt(moment: number) {
    this.#writeState.writtenAt = moment;
  }

  get #writeState(): WriteState {
    return (this.#writes ??= { deleted: false, issues: undefined, writtenAt: 0 });
  }
}
