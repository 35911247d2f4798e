import { QueryError } from '../errors/errors.js';
import { quote, suggest } from '../errors/wording.js';
import { Field } from '../fields/field.js';
import type { Stored } from '../fields/field-type.js';
import { constraintName } from './constraint-name.js';
import type { ModelDefinition } from './definition.js';

/** One value for each field, in the fields' order. A row is never changed once it is made. */
export type Row = readonly (Stored | null)[];

/** A row on its way in: `undefined` leaves the value to the database, or, in an update, as it is. */
export type Cells = (Stored | null | undefined)[];

export interface Index {
  readonly name: string;
  readonly fields: readonly Field[];
  readonly unique: boolean;
}

export interface ForeignKey {
  readonly name: string;
  readonly fields: readonly Field[];
  readonly parent: Table;
  readonly references: readonly Field[];
}

let tables = 0;

/** What Persistence knows of a model: its table, columns and keys. */
export class Table {
  /** Tells tables apart in cache keys, across generated sets too. */
  readonly id: number = ++tables;
  readonly model: string;
  readonly name: string;
  readonly fields: readonly Field[];
  readonly primary: readonly Field[];
  /** The primary key, when the database numbers the rows. */
  readonly auto: Field | undefined;
  readonly indexes: readonly Index[];
  /** The primary key and every unique index. */
  readonly uniqueKeys: readonly (readonly Field[])[];
  /** Whether a write may leave values that only the database knows. */
  readonly needsReadBack: boolean;
  readonly hidden: readonly Field[];
  readonly secrets: readonly Field[];
  /** The fields that Storm keeps up itself. */
  readonly managed: readonly Field[];
  readonly updatedAt: Field | undefined;
  readonly version: Field | undefined;
  readonly deletedAt: Field | undefined;
  /** Whether the primary key, as Storm reads it, may match several rows: see `Field.ranged`. */
  readonly looseKey: boolean;
  readonly definition: ModelDefinition;
  readonly #sibling: (model: string) => Table;
  readonly #byName = new Map<string, Field>();
  #foreignKeys: readonly ForeignKey[] | undefined;

  constructor(definition: ModelDefinition, sibling: (model: string) => Table) {
    this.definition = definition;
    this.#sibling = sibling;
    this.model = definition.name;
    this.name = definition.table;
    this.fields = Object.entries(definition.fields).map(
      ([name, field], index) => new Field(definition.name, name, index, field),
    );
    for (const field of this.fields) this.#byName.set(field.column, field);
    for (const field of this.fields) this.#byName.set(field.name, field);
    this.primary = this.fieldsNamed(definition.primary);
    this.looseKey = this.primary.some((field) => field.ranged);
    this.hidden = this.fields.filter((field) => field.definition.hidden);
    this.secrets = this.hidden.filter((field) => field.definition.secret);
    this.managed = this.fields.filter((field) => field.definition.managed);
    [this.updatedAt, this.version, this.deletedAt] = ['updatedAt', 'version', 'deletedAt'].map((role) =>
      this.managed.find((field) => field.definition.managed === role),
    );
    this.auto = definition.autoId ? this.primary[0] : undefined;
    if (this.primary.length === 1 && !this.#byName.has('id')) this.#byName.set('id', this.primary[0]!);
    this.indexes = (definition.indexes ?? []).map(({ name, unique = false, fields: names }) => {
      const fields = this.fieldsNamed(names);
      return { name: name ?? constraintName(this.name, fields, unique ? 'key' : 'idx'), fields, unique };
    });

    const unique = this.indexes.filter((index) => index.unique).map((index) => index.fields);
    this.uniqueKeys = this.primary.length > 0 ? [this.primary, ...unique] : unique;
    this.needsReadBack = this.fields.some(
      ({ definition: field }) => field.readOnly === true || field.defaultSql !== undefined,
    );
  }

  get foreignKeys(): readonly ForeignKey[] {
    return (this.#foreignKeys ??= Object.values(this.definition.associations ?? {}).flatMap((association) => {
      if (association.kind !== 'belongsTo' || association.typeField || association.constraint === false)
        return [];
      const parent = this.#sibling(association.models[0]!);
      const fields = this.fieldsNamed(association.keys);
      const references = association.references ? parent.fieldsNamed(association.references) : parent.primary;
      return [{ name: constraintName(this.name, fields, 'fkey'), fields, parent, references }];
    }));
  }

  /** By its name, its column's name, or `id` for the primary. */
  findField(name: string): Field | undefined {
    return this.#byName.get(name);
  }

  hasComputed(name: string): boolean {
    return Object.hasOwn(this.definition.computed ?? {}, name);
  }

  field(name: string): Field {
    const field = this.#byName.get(name);
    if (field) return field;
    const names = [
      ...this.fields.map((each) => each.name),
      ...Object.keys(this.definition.associations ?? {}),
    ];
    const cure = this.hasComputed(name)
      ? 'That is a computed field, which is not stored.'
      : names.includes(name)
        ? 'That is an association.'
        : suggest(name, names);
    throw new QueryError(`${this.model} has no field ${quote(name)}. ${cure}`, {
      model: this.model,
      field: name,
    });
  }

  fieldsNamed(names: readonly string[]): Field[] {
    return names.map((name) => this.field(name));
  }
}
