import type { ZodType } from 'zod';

/** Any value that JSON can hold. */
export type Json = string | number | boolean | null | Json[] | { [key: string]: Json };

/**
 * A value as rows and queries hold it, the same on every engine. It is never mutated:
 * an instant is its milliseconds, JSON is its text, and bytes are a private copy.
 */
export type Stored = string | number | bigint | boolean | Uint8Array;

export type FieldTypeName =
  | 'integer'
  | 'float'
  | 'bigint'
  | 'decimal'
  | 'string'
  | 'text'
  | 'uuid'
  | 'enum'
  | 'boolean'
  | 'datetime'
  | 'date'
  | 'time'
  | 'json'
  | 'binary';

/** A field as the generator resolved it. Apart from `pattern` and `schema` it is plain JSON. */
export interface FieldDefinition {
  readonly type: FieldTypeName;
  /** The column, when it is not the field's name. */
  readonly column?: string;
  readonly nullable?: boolean;
  /** Spelt as in `toJSON()`. */
  readonly default?: Json;
  readonly defaultTo?: 'now' | 'uuid' | 'uuidv7';
  readonly defaultSql?: string;
  readonly min?: Json;
  readonly max?: Json;
  readonly minLength?: number;
  readonly maxLength?: number;
  readonly pattern?: RegExp;
  readonly format?: 'email' | 'url';
  readonly values?: readonly string[];
  readonly precision?: number;
  readonly scale?: number;
  readonly schema?: () => ZodType;
  readonly hidden?: boolean;
  /** Its property is not enumerable. Such a field is `hidden` too. */
  readonly secret?: boolean;
  readonly guarded?: boolean;
  /** What Storm keeps in it. */
  readonly managed?: 'createdAt' | 'updatedAt' | 'version' | 'deletedAt';
  readonly readOnly?: boolean;
  readonly sqlType?: string;
  readonly storedAs?: string;
}

/** Why a value is not acceptable, worded to follow the field's name: "must be an integer". */
export class Problem {
  readonly message: string;

  constructor(message: string) {
    this.message = message;
  }
}

/** All that Storm knows about one type of field. A dialect overrides only what its engine does differently. */
export interface FieldType<S extends Stored = Stored> {
  /** TypeScript types: of the property, of its test in criteria, and of the column as Kysely reads it on any engine. */
  readonly types: { readonly model: string; readonly test: string; readonly column: string };
  /** The options that this type takes beyond those of every field. */
  readonly options: readonly string[];
  /** Fields of one family can be compared with each other. Only `text` takes LIKE. */
  readonly family: string;
  /** The column's type in standard SQL. */
  sqlType(field: FieldDefinition): string;
  /** Checks a property's value and answers its stored form. */
  store(value: unknown, field: FieldDefinition): S | Problem;
  /** Whether `store` answers the very value that it was given. */
  readonly storedAsGiven?: boolean;
  /** What keeps a value of the right type out of the column. Criteria may still compare with it. */
  misfit?(value: S, field: FieldDefinition): string | undefined;
  /** The value at the column's own resolution, where that is coarser than the type's. */
  coarsen?(value: S, field: FieldDefinition): S;
  /** The property's value, for types whose values are mutable and so must be made anew for each model. */
  revive?(value: S): unknown;
  /** Reads the spellings of JSON, forms and `where` strings. Anything else passes through unchanged. */
  parse?(value: unknown): unknown;
  /** The JSON form of a property's value, when it is not the value itself. */
  toJson?(value: never): Json;
  /** The parameter that drivers take, when it is not the stored value itself. */
  encode?(value: S): unknown;
  /** Reads what any driver answers for a value that is not NULL. */
  decode(raw: unknown, field: FieldDefinition): S | null | Problem;
  /** Equality, when equal values can have different stored forms. */
  equal?(a: S, b: S): boolean;
  /** Order, when `<` is not it. Text is ordered by the dialect. */
  compare?(a: S, b: S): number;
  /** A value for fixtures: a different one for each `n`, from 1, as far as the rules allow. */
  invent(n: number, field: FieldDefinition, name: string): unknown;
}

export function compareValues<T>(a: T, b: T): number {
  return a < b ? -1 : a > b ? 1 : 0;
}
