import { randomUUID } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { QueryError } from '../errors/errors.js';
import {
  compareValues,
  Problem,
  type FieldDefinition,
  type FieldType,
  type Json,
  type Stored,
} from './field-type.js';
import { fieldTypes } from './index.js';
import { isFinerThanDates } from './instant-formats.js';
import { isGenerated } from './sql-type.js';
import { uuidV7 } from './uuid-v7.js';

/** One field of one model: its definition, with its type's behaviour applied to it. */
export class Field {
  readonly model: string;
  readonly name: string;
  /** Its place in a row. */
  readonly index: number;
  readonly definition: FieldDefinition;
  readonly type: FieldType;
  readonly column: string;
  readonly nullable: boolean;
  /** Whether each value stands for a range in the column: a millisecond, in a column of microseconds. */
  readonly ranged: boolean;
  readonly #min: Stored | undefined;
  readonly #max: Stored | undefined;
  readonly #default: Stored | undefined;

  constructor(model: string, name: string, index: number, definition: FieldDefinition) {
    this.model = model;
    this.name = name;
    this.index = index;
    this.definition = definition;
    this.type = fieldTypes[definition.type];
    this.column = definition.column ?? name;
    this.nullable = definition.nullable ?? false;
    this.ranged = isFinerThanDates(definition);
    this.#min = this.#constant(definition.min);
    this.#max = this.#constant(definition.max);
    this.#default = this.#constant(definition.default);
  }

  /** `User.login`, for messages. */
  get label(): string {
    return `${this.model}.${this.name}`;
  }

  /** Whether its `sqlType` makes it a generated column. */
  get generated(): boolean {
    return isGenerated(this.definition.sqlType);
  }

  /** A read-only field whose value no default accounts for: a generated column, or a trigger's work. */
  get computed(): boolean {
    const { readOnly = false, defaultSql } = this.definition;
    return (
      readOnly &&
      (this.generated || !(this.nullable || this.#default !== undefined || defaultSql !== undefined))
    );
  }

  /** Whether an insert gives it its own moment. */
  get isTimestamp(): boolean {
    return this.definition.managed === 'createdAt' || this.definition.managed === 'updatedAt';
  }

  /** The `default` option, as it is stored. */
  get storedDefault(): Stored | undefined {
    return this.#default;
  }

  /** The value that a new model starts with; undefined when the user or the database must give one. */
  initial(): unknown {
    const { defaultTo, defaultSql, readOnly, type } = this.definition;
    if (readOnly || this.isTimestamp) return undefined;
    if (this.definition.managed === 'version') return this.#default ?? 1;
    if (this.#default !== undefined) return this.revive(this.#default);
    if (defaultTo === 'uuid') return randomUUID();
    if (defaultTo === 'uuidv7') return uuidV7();
    if (defaultTo === 'now') return type === 'date' ? new Date().toISOString().slice(0, 10) : new Date();
    return this.nullable && defaultSql === undefined ? null : undefined;
  }

  /** Checks the type alone. */
  store(value: unknown): Stored | Problem {
    return this.type.store(value, this.definition);
  }

  /** Checks the type alone, taking the spellings of JSON and forms too. */
  storeLoosely(value: unknown): Stored | Problem {
    return this.store(this.parse(value));
  }

  parse(value: unknown): unknown {
    return this.type.parse ? this.type.parse(value) : value;
  }

  /** The first of the field's rules that a value of the right type breaks. */
  brokenRule(value: Stored): string | undefined {
    const { min, max } = this.definition;
    if (this.#min !== undefined && this.compare(value, this.#min) < 0)
      return `must be at least ${min as string}`;
    if (this.#max !== undefined && this.compare(value, this.#max) > 0)
      return `must be at most ${max as string}`;
    return this.type.misfit?.(value, this.definition);
  }

  /** Checks the type and the rules. */
  check(value: unknown): Stored | null | Problem {
    if (value === null && this.nullable) return null;
    if (value === null || value === undefined) return new Problem('is required');
    const stored = this.store(value);
    if (stored instanceof Problem) return stored;
    const broken = this.brokenRule(stored);
    if (broken !== undefined) return new Problem(broken);
    return this.type.coarsen ? this.type.coarsen(stored, this.definition) : stored;
  }

  /** Reads what a driver returns for a value that is not NULL. */
  decode(raw: unknown): Stored | null {
    const value = this.type.decode(raw, this.definition);
    if (!(value instanceof Problem)) return value;
    throw new QueryError(`${this.label}: a row's column ${value.message}.`, {
      model: this.model,
      field: this.name,
    });
  }

  revive(value: Stored | null): unknown {
    return value !== null && this.type.revive ? this.type.revive(value) : value;
  }

  /** Whether a property's value is still the stored one. */
  matches(value: unknown, stored: Stored | null): boolean {
    if (value === stored) return value === null || !this.type.revive;
    if (stored === null || value === null || value === undefined) return false;
    const current = this.store(value);
    // An old row may hold what could not be written today.
    if (current instanceof Problem) return Object.is(value, stored) || this.#readsAs(value, stored);
    return this.equal(current, stored);
  }

  equal(a: Stored, b: Stored): boolean {
    return this.type.equal ? this.type.equal(a, b) : a === b;
  }

  /** `equal`, where two nulls are too. */
  same(a: Stored | null, b: Stored | null): boolean {
    return a === b || (a !== null && b !== null && this.equal(a, b));
  }

  compare(a: Stored, b: Stored): number {
    return this.type.compare ? this.type.compare(a, b) : compareValues(a, b);
  }

  toJson(value: unknown): unknown {
    const convertible = this.type.toJson && value !== null && !(this.store(value) instanceof Problem);
    return convertible ? this.type.toJson!(value as never) : value;
  }

  #readsAs(value: unknown, stored: Stored): boolean {
    return this.type.revive !== undefined && isDeepStrictEqual(value, this.revive(stored));
  }

  #constant(value: Json | undefined): Stored | undefined {
    return value === undefined || value === null ? undefined : (this.storeLoosely(value) as Stored);
  }
}
