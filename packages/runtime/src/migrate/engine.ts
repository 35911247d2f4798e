import type { Sql } from '../dialects/dialect.js';
import type { FieldDefinition } from '../fields/field-type.js';
import type { Link } from './link.js';
import type { Code, Departure } from './references.js';
import type { Column, StepOf } from './shape.js';

/** A column as the database describes it. */
export interface CatalogColumn {
  readonly name: string;
  readonly sqlType: string;
  readonly nullable: boolean;
  /** As SQL. */
  readonly default: string | undefined;
  /** Numbered by the database. */
  readonly auto: boolean;
  /** The clause that makes it a generated column. */
  readonly generated: string | undefined;
  /** Of a native enum. */
  readonly values?: readonly string[] | undefined;
  readonly collation?: string | undefined;
  readonly comment?: string | undefined;
  readonly onUpdate?: string | undefined;
  /** Left out of `select *`. */
  readonly invisible?: boolean;
}

export interface CatalogIndex {
  readonly name: string;
  readonly columns: readonly string[];
  readonly unique: boolean;
  /** On whole columns and all rows, as a schema file's indexes are. */
  readonly plain: boolean;
  /** Made by a UNIQUE constraint, and dropped as one. */
  readonly constraint: boolean;
}

export interface CatalogForeignKey {
  readonly name: string;
  readonly columns: readonly string[];
  readonly parent: string;
  readonly references: readonly string[];
  /** In lower case. */
  readonly onDelete: string;
  readonly onUpdate: string;
}

export interface CatalogTable {
  readonly name: string;
  readonly view: boolean;
  readonly comment?: string | undefined;
  readonly columns: CatalogColumn[];
  readonly primary: string[];
  readonly indexes: CatalogIndex[];
  readonly foreignKeys: CatalogForeignKey[];
  /** What it has that no schema file can say, such as triggers. */
  readonly extras: string[];
}

/** The field that reads a column as it is stored, and why that is less than one might hope. */
export interface Reading {
  readonly field: Pick<
    FieldDefinition,
    'type' | 'values' | 'maxLength' | 'precision' | 'scale' | 'storedAs' | 'sqlType'
  >;
  readonly warning?: string | undefined;
}

/** A column that an earlier step has made. In a rehearsal, the catalogue does not have it. */
export type PlannedColumns = (table: string, column: string) => Column | undefined;

/** The steps whose SQL differs between engines. */
export interface StepRunner {
  triggers(link: Link): Promise<Code[]>;
  /** What would break, or be dropped too, with this table or column, where the engine says nothing or too little. */
  usersOf(link: Link, departure: Departure): Promise<string[]>;
  /** All that follows a key's columns, such as ` on delete cascade deferrable`. */
  rulesOf(link: Link, table: string, key: CatalogForeignKey): Promise<string>;
  addColumn(link: Link, step: StepOf<'addColumn'>): Promise<void>;
  /** Absent where RENAME COLUMN is all that it takes. */
  renameColumn?(link: Link, step: StepOf<'renameColumn'>): Promise<void>;
  alterColumn(link: Link, step: StepOf<'alterColumn'>): Promise<void>;
  setPrimaryKey(link: Link, step: StepOf<'setPrimaryKey'>): Promise<void>;
  dropIndex(
    link: Link,
    table: string,
    index: Pick<CatalogIndex, 'name' | 'columns' | 'constraint'>,
  ): Promise<void>;
  /** Makes the columns of a run of new keys fit their parents. It can be run again. */
  beforeForeignKeys?(
    link: Link,
    keys: readonly StepOf<'addForeignKey'>[],
    planned: PlannedColumns,
  ): Promise<void>;
  /** `actions` is SQL such as ` on delete cascade`. */
  addForeignKey(link: Link, step: StepOf<'addForeignKey' | 'dropForeignKey'>, actions: string): Promise<void>;
  dropForeignKey(
    link: Link,
    table: string,
    key: Pick<CatalogForeignKey, 'name' | 'columns' | 'parent'>,
  ): Promise<void>;
}

/** How an engine's catalogue and DDL differ from the others'. */
export interface Traits {
  /** The names in which case makes no difference. */
  readonly caseless: 'none' | 'columns' | 'all';
  /** Whether DISTINCT may let one spelling of a text stand for others. */
  readonly foldsText: boolean;
  /** Whether the catalogue shows some characters of a default as question marks. */
  readonly garblesDefaults: boolean;
  /** Whether any column can hold any value, so that only its declared type says how it compares. */
  readonly looselyTyped: boolean;
  /** Whether a unique violation names only its index. */
  readonly blamesIndexes: boolean;
  /** Whether an INSERT that lists no columns may leave out the last ones. */
  readonly fillsShortInserts: boolean;
  /** Whether a step's SQL depends on what the steps before it have left, so that a rehearsal needs a copy. */
  readonly rebuildsTables: boolean;
}

/** What pulling and migrating need of an engine beyond its dialect. It is apart so that applications do not load it. */
export interface Engine {
  /** Every table and view of the current schema, or the one of this name. */
  catalog(link: Link, only?: string): Promise<CatalogTable[]>;
  /** Looks at the rows too, where the column's type does not say enough. */
  reading(link: Link, table: CatalogTable, column: CatalogColumn): Promise<Reading>;
  /** Whether two spellings mean one type. */
  sameType(expected: string, actual: CatalogColumn): boolean;
  /** The text of a default that is one literal, without its quotes; undefined for an expression. */
  literalOf(defaultSql: string): string | undefined;
  /** The count of characters in a column of text. */
  characters(column: Sql): Sql;
  /** A test for the text or bytes that the new type would take, and not give back as they are. */
  respelt?(column: Sql, from: string, to: string): Sql | undefined;
  /** Where the engine has a type for instants: the microseconds of one's second, and the digits of a type that names none. */
  readonly instants?: { microseconds(column: Sql): Sql; readonly bareDigits: number };
  readonly traits: Traits;
  readonly steps: StepRunner;
  /** Where DDL commits by itself: keeps other migrators out while the work runs. */
  locked?<T>(link: Link, work: () => Promise<T>): Promise<T>;
  /** Where it does not: runs the work in a transaction that keeps other migrators out. */
  atomically?<T>(link: Link, work: () => Promise<T>): Promise<T>;
}
