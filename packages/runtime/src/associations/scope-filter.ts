import type { Field } from '../fields/field.js';
import type { Json, Stored } from '../fields/field-type.js';
import { allOf } from '../query/conditions.js';
import { operandFor, plainTest } from '../query/field-tests.js';
import type { Condition } from '../query/query.js';
import { fieldChanged } from '../records/changes.js';
import { valuesOf, type Entity } from '../records/entity.js';
import { looseId } from '../tables/keys.js';
import type { Table } from '../tables/table.js';
import { beforeEditOf, recordEdit } from './undo.js';

/** An association's `scope` option: fields, each with the value or the values that it must have. */
export class ScopeFilter {
  readonly condition: Condition;
  readonly #tests: readonly (readonly [Field, readonly (Stored | null)[]])[];

  constructor(table: Table, scope: Readonly<Record<string, Json>> = {}) {
    const entries = Object.entries(scope).map(([name, value]) => [table.field(name), value] as const);
    this.condition = allOf(entries.map(([field, value]) => plainTest(field, value)));
    this.#tests = entries.map(([field, value]) => [
      field,
      (Array.isArray(value) ? value : [value]).map((each) =>
        each === null ? null : operandFor(field, each),
      ),
    ]);
  }

  covers(model: Entity): boolean {
    return this.#tests.every(([field, values]) =>
      values.some((value) => field.matches(valuesOf(model)[field.name], value)),
    );
  }

  /** Whether it does under some collation. */
  mayCover(model: Entity): boolean {
    return this.#tests.every(([field, values]) => {
      const own = valuesOf(model)[field.name];
      const alike = (value: unknown): boolean =>
        typeof own === 'string' && typeof value === 'string' && looseId(own) === looseId(value);
      return values.some((value) => field.matches(own, value) || alike(value));
    });
  }

  /** Whether an unsaved change takes the model out of it. */
  isLeftBy(model: Entity): boolean {
    return this.#tests.some(([field]) => fieldChanged(model, field)) && !this.mayCover(model);
  }

  /** Puts a model within the scope. Where it allows several values and the model has none, that is the first. */
  fill(model: Entity): void {
    for (const [field, values] of this.#tests) {
      const before = valuesOf(model)[field.name];
      if (values.some((value) => field.matches(before, value))) continue;
      beforeEditOf(model);
      valuesOf(model)[field.name] = field.revive(values[0] ?? null);
      recordEdit(() => void (valuesOf(model)[field.name] = before));
    }
  }
}
