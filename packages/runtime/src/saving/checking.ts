import type { ValidationIssue } from '../errors/errors.js';
import type { Field } from '../fields/field.js';
import { Problem, type Stored } from '../fields/field-type.js';
import type { Binding } from '../records/binding.js';
import { stateOf, valuesOf, type Entity } from '../records/entity.js';
import type { Cells } from '../tables/table.js';
import { roundedNumber } from '../fields/json.js';

/** Checks values against their fields' rules, and collects what is wrong. */
export class Checker {
  readonly issues: ValidationIssue[] = [];
  /** False once a value is missing or of the wrong type, which `validate()` should not have to expect. */
  typesHold = true;
  readonly #binding: Binding;
  readonly #seeding: boolean;
  #now: Date | undefined;

  /** When `seeding` a test, a read-only field may be given the value that a real database would compute. */
  constructor(binding: Binding, seeding = false) {
    this.#binding = binding;
    this.#seeding = seeding;
  }

  /** The cell for a row that is being inserted. */
  newCell(field: Field, value: unknown): Stored | null | undefined {
    if (value !== undefined && value !== null) return this.cell(field, value);
    if (field.isTimestamp) return this.cell(field, (this.#now ??= new Date()));
    const { defaultSql, readOnly } = field.definition;
    if (field === this.#binding.table.auto || (value === undefined && (defaultSql !== undefined || readOnly)))
      return undefined;
    return this.cell(field, null);
  }

  cell(field: Field, value: unknown): Stored | null | undefined {
    const { table, dialect, source } = this.#binding;
    if (field.definition.readOnly) {
      if (!this.#seeding) return this.#report(field, 'is read-only: the database computes it');
      if (field.generated && source.persistence.runsSql) return undefined;
    }
    const stored =
      value === undefined && field.nullable
        ? new Problem('is undefined; set it to null to clear it')
        : field.check(value);
    if (stored instanceof Problem) {
      if (value === null || value === undefined || field.store(value) instanceof Problem)
        this.typesHold = false;
      return this.#report(field, stored.message);
    }
    const refused =
      stored === null ? undefined : dialect.behaviour.cannotStore?.(field, stored, field === table.auto);
    return refused === undefined ? stored : this.#report(field, refused);
  }

  /**
   * What a save of the model writes. Only what changed is checked, so an old row that breaks a newer rule
   * can still be edited. The `awaited` fields wait for the key of a parent that is not yet saved.
   */
  cellsOf(model: Entity, awaited?: readonly Field[]): Cells {
    const { row } = stateOf(model);
    const values = valuesOf(model);
    const { fields } = this.#binding.table;
    const cells: Cells = [];
    for (const field of fields) {
      const value = values[field.name];
      if (awaited?.includes(field)) cells.push(undefined);
      else if (!row) cells.push(this.newCell(field, value));
      else
        cells.push(
          field.matches(value, row[field.index]!)
            ? undefined
            : this.#changedCell(field, value, row[field.index]!),
        );
    }
    return cells;
  }

  #changedCell(field: Field, value: unknown, stored: Stored | null): Stored | null | undefined {
    const cell = this.cell(field, value);
    const json = field.type.family === 'json' && typeof cell === 'string' && typeof stored === 'string';
    const rounded = json ? roundedNumber(stored, cell) : undefined;
    return rounded === undefined
      ? cell
      : this.#report(
          field,
          'holds a number that JavaScript would round; replace that with a string, or change the value with SQL',
        );
  }

  #report({ name }: Field, message: string): undefined {
    this.issues.push({ field: name, message: `${name} ${message}` });
    return undefined;
  }
}
