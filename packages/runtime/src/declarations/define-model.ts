import type { Json } from '../fields/field-type.js';

interface Common<Value> {
  /** The column, when it is not the key in snake_case. */
  readonly column?: string;
  readonly nullable?: boolean;
  readonly default?: Value | null;
  /** A default that the database computes, as SQL. */
  readonly defaultSql?: string;
  readonly unique?: boolean;
  readonly index?: boolean;
  /** Left out of JSON, `get()`, views, inspection and logs. */
  readonly hidden?: boolean;
  /** `hidden`, and left out of spreads, `structuredClone` and serializers too. For passwords and keys. */
  readonly secret?: boolean;
  /** Not set from request data. */
  readonly guarded?: boolean;
  /** The database computes it. */
  readonly readOnly?: boolean;
  /** The column's type, as SQL, in place of Storm's choice. */
  readonly sqlType?: string;
  readonly description?: string;
  /** The field's former name, for the next migration. */
  readonly renamedFrom?: string;
}

interface Range<Value> {
  readonly min?: Value;
  readonly max?: Value;
}

interface Length {
  readonly minLength?: number;
  readonly maxLength?: number;
}

interface Text extends Length {
  readonly pattern?: RegExp | string;
  readonly format?: 'email' | 'url';
}

type Whole = bigint | number | string;

/** A field with its options. */
export type FieldOptions =
  | ({ readonly type: 'integer' | 'float' } & Common<number> & Range<number>)
  | ({ readonly type: 'bigint' } & Common<Whole> & Range<Whole>)
  | ({ readonly type: 'decimal'; readonly precision?: number; readonly scale?: number } & Common<string> &
      Range<string | number>)
  | ({ readonly type: 'string' | 'text'; readonly defaultTo?: 'uuid' | 'uuidv7' } & Common<string> & Text)
  | ({ readonly type: 'uuid'; readonly defaultTo?: 'uuid' | 'uuidv7' } & Common<string>)
  | ({ readonly type: 'enum'; readonly values: readonly string[] } & Common<string>)
  | ({ readonly type: 'boolean' } & Common<boolean>)
  | ({
      readonly type: 'datetime';
      readonly defaultTo?: 'now';
      /** How an old SQLite application keeps it: `'YYYY-MM-DD HH:MM:SS'` or the like, `'epoch seconds'`, `'epoch milliseconds'` or `'julian day'`. */
      readonly storedAs?: string;
    } & Common<Date | string> &
      Range<Date | string>)
  | ({ readonly type: 'date'; readonly defaultTo?: 'now' } & Common<string> & Range<string>)
  | ({ readonly type: 'time' } & Common<string> & Range<string>)
  /** `schema` names a zod export in schema/models/, which types and checks the value. */
  | ({ readonly type: 'json'; readonly schema?: string } & Common<Json>)
  | ({ readonly type: 'binary' } & Common<Uint8Array> & Length);

/** A parent: its key is a field of this model. */
export type BelongsToOptions = {
  /** The field or column that holds the key, or a list of them. The default is `<name>_id`. */
  readonly referencedIn?: string | readonly string[];
  readonly nullable?: boolean;
} & (
  | {
      readonly model: string;
      /** The parent's unique fields that the key holds, when those are not its primary key. */
      readonly references?: string | readonly string[];
      /** With false, the database does not enforce the key. */
      readonly constraint?: boolean;
    }
  /** Polymorphic: the parent is one of these, named in `<name>_type`. */
  | { readonly models: readonly string[] }
);

/** One child, which holds this model's key. */
export interface HasOneOptions {
  readonly model: string;
  /** The child's belongsTo, or else its `<role>_id` column. It is inferred when there is one way back. */
  readonly role?: string;
  /** The child's field or column that holds the key. */
  readonly referencedIn?: string | readonly string[];
  /** What becomes of children when their owner is deleted, or they are removed from it. */
  readonly dependents?: 'delete' | 'nullify';
}

interface Listing {
  /** Fields, each with the value or values that the models must have. Children that are added are given them. */
  readonly scope?: Readonly<Record<string, Json | bigint | Date>>;
  readonly order?: string | Readonly<Record<string, 'asc' | 'desc'>>;
  /** The most models for each owner. */
  readonly limit?: number;
  /** A model appears once, and adding it twice makes one link. */
  readonly unique?: boolean;
  /** A subclass of Collection, exported in schema/models/. */
  readonly instanceOf?: string;
  /** The X of `addX` and `removeX`. */
  readonly singular?: string;
}

/** Children that hold this model's key, or models reached `through` another association. */
export type HasManyOptions = Listing &
  (
    | HasOneOptions
    | {
        readonly through: string;
        /** The association that leads on from there. The default has this one's name, or its singular. */
        readonly source?: string;
        readonly model?: string;
      }
  );

/** An index on one or more fields. */
export type IndexOptions =
  | readonly string[]
  | { readonly fields: readonly string[]; readonly unique?: boolean; readonly name?: string };

/** What `defineModel` takes. */
export interface ModelOptions {
  /** The default is the plural of the model's name, in snake_case. */
  readonly table?: string;
  /** A field or column, a list of them, or false for a view or a keyless table. The default is an automatic `id`. */
  readonly primary?: string | readonly string[] | false;
  /** The primary key is given, not numbered by the database. */
  readonly fixedId?: boolean;
  readonly fields?: Readonly<Record<string, FieldOptions | Exclude<FieldOptions['type'], 'enum'>>>;
  readonly belongsTo?: Readonly<Record<string, BelongsToOptions>>;
  readonly hasOne?: Readonly<Record<string, HasOneOptions>>;
  readonly hasMany?: Readonly<Record<string, HasManyOptions>>;
  /** Fields that are not stored, each as an expression: `total: 'sum(lines.price * lines.quantity)'`. */
  readonly computed?: Readonly<Record<string, string>>;
  readonly indexes?: readonly IndexOptions[];
  readonly readOnly?: boolean;
  /** Adds `createdAt` and `updatedAt`, which every write keeps up. */
  readonly timestamps?: boolean;
  /** Adds `version`, which every write raises. A stale save or delete throws a `StaleModelError`. */
  readonly version?: boolean;
  /** Adds `deletedAt`. A delete sets it, which hides the row until `restore()`. */
  readonly softDelete?: boolean;
  readonly description?: string;
  /** The model's former name or table, for the next migration. */
  readonly renamedFrom?: string;
}

/** What `defineModel` answers, for the generator to find among a file's exports. */
export interface ModelDeclaration {
  readonly stormModel: ModelOptions;
}

/** Declares a model. The name under which it is exported is the model's name. */
export function defineModel(options: ModelOptions): ModelDeclaration {
  return { stormModel: options };
}
