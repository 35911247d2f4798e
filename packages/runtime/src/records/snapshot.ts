import { Problem, type Stored } from '../fields/field-type.js';
import type { Row } from '../tables/table.js';
import { stateOf, valuesOf, type Entity } from './entity.js';

/** A model's field values at one moment. */
export class Snapshot {
  readonly #model: Entity;
  readonly #row: Row | undefined;
  readonly #values: unknown[];
  /** Copies of the values that can be changed in place. */
  readonly #copies: (Stored | undefined)[] = [];

  constructor(model: Entity) {
    this.#model = model;
    this.#row = stateOf(model).row;
    this.#values = stateOf(model).type.table.fields.map((field) => {
      const value = valuesOf(model)[field.name];
      const copy =
        field.type.revive && typeof value === 'object' && value !== null ? field.store(value) : undefined;
      if (copy !== undefined && !(copy instanceof Problem)) this.#copies[field.index] = copy;
      return value;
    });
  }

  /** Whether the model still has these values. */
  get current(): boolean {
    return this.#values.every((_, index) => this.#holds(index));
  }

  /** With `unlessChangedSince`, a field that was changed again after that later moment keeps its value. */
  restore(unlessChangedSince?: Snapshot): void {
    const { type, row } = stateOf(this.#model);
    for (const field of type.table.fields) {
      const { index, name } = field;
      if (unlessChangedSince && !unlessChangedSince.#holds(index)) continue;
      // Another task has written it since. The old value would be pending, and a save would undo that write.
      if (row && this.#row && !field.same(row[index]!, this.#row[index]!)) {
        if (!field.matches(valuesOf(this.#model)[name], row[index]!))
          valuesOf(this.#model)[name] = field.revive(row[index]!);
        continue;
      }
      if (this.#holds(index)) continue;
      const [value, copy] = [this.#values[index], this.#copies[index]];
      valuesOf(this.#model)[name] =
        copy === undefined || field.matches(value, copy) ? value : field.revive(copy);
    }
  }

  #holds(index: number): boolean {
    const field = stateOf(this.#model).type.table.fields[index]!;
    const [value, copy] = [valuesOf(this.#model)[field.name], this.#copies[index]];
    return copy === undefined ? Object.is(value, this.#values[index]) : field.matches(value, copy);
  }
}
