import type { Field } from '../fields/field.js';
import { Problem, type Stored } from '../fields/field-type.js';
import { stateOf, valuesOf, type Entity } from './entity.js';

/** One field at one moment. */
interface Entry {
  readonly value: unknown;
  /** A copy of a value that can be changed in place. */
  readonly copy: Stored | undefined;
  /** What the model's row had; undefined while it was new. */
  readonly stored: Stored | null | undefined;
}

/** A model's field values at one moment. */
export class Snapshot {
  readonly #model: Entity;
  /** Undefined for a field that is forgotten. */
  readonly #entries: (Entry | undefined)[];

  constructor(model: Entity) {
    this.#model = model;
    this.#entries = stateOf(model).type.table.fields.map((field) => this.#entryOf(field));
  }

  /** Whether the model still has these values. */
  get current(): boolean {
    return stateOf(this.#model).type.table.fields.every((field) => this.holds(field));
  }

  /** Whether the model still has this field's value. */
  holds(field: Field): boolean {
    const [entry, value] = [this.#entries[field.index], valuesOf(this.#model)[field.name]];
    if (!entry) return true;
    return entry.copy === undefined ? Object.is(value, entry.value) : field.matches(value, entry.copy);
  }

  /** `restore` will leave this field alone. */
  forget(field: Field): void {
    this.#entries[field.index] = undefined;
  }

  /** Takes a forgotten field in again, as it is now. */
  recall(field: Field): void {
    this.#entries[field.index] ??= this.#entryOf(field);
  }

  /** With `unlessChangedSince`, a field that was changed again after that later moment keeps its value. */
  restore(unlessChangedSince?: Snapshot): void {
    const { type, row } = stateOf(this.#model);
    const values = valuesOf(this.#model);
    for (const field of type.table.fields) {
      const [entry, now] = [this.#entries[field.index], row?.[field.index]];
      if (!entry || unlessChangedSince?.holds(field) === false) continue;
      const { value, copy, stored } = entry;
      // Another task has written it since. The old value would be pending, and a save would undo that write.
      if (now !== undefined && (stored === undefined || !field.same(now, stored))) {
        if (!field.matches(values[field.name], now)) values[field.name] = field.revive(now);
      } else if (!this.holds(field))
        values[field.name] = copy === undefined || field.matches(value, copy) ? value : field.revive(copy);
    }
  }

  /** Gives another instance of the row the changes that were pending at that moment. */
  copyChangesTo(other: Entity): void {
    for (const field of stateOf(other).type.table.fields) {
      const { value, copy, stored } = this.#entries[field.index] ?? {};
      const was = copy === undefined ? value : field.revive(copy);
      if (stored !== undefined && !field.matches(was, stored)) valuesOf(other)[field.name] = was;
    }
  }

  #entryOf(field: Field): Entry {
    const value = valuesOf(this.#model)[field.name];
    const copy =
      field.type.revive && typeof value === 'object' && value !== null ? field.store(value) : undefined;
    return {
      value,
      copy: copy instanceof Problem ? undefined : copy,
      stored: stateOf(this.#model).row?.[field.index],
    };
  }
}
