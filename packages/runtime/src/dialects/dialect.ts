import type { DatabaseIntrospector, DialectAdapter, Kysely, QueryCompiler, RawBuilder } from 'kysely';
import type { Field } from '../fields/field.js';
import type { FieldTypeName, Stored } from '../fields/field-type.js';
import type { RowLock, WhenLocked } from '../query/query.js';
import type { Table } from '../tables/table.js';
import type { Collation } from './collation.js';

export type DialectName = 'sqlite' | 'postgres' | 'mysql';
export type Isolation = 'read uncommitted' | 'read committed' | 'repeatable read' | 'serializable';

/** A piece of SQL, built with Kysely's `sql` tag. */
export type Sql = RawBuilder<unknown>;

/** What a driver's error means. */
export interface Fault {
  readonly kind: 'unique' | 'foreignKey' | 'invalid' | 'conflict' | 'connection' | 'unsupported' | 'query';
  /** Whatever the engine says of the key or column concerned. */
  readonly constraint?: string | undefined;
  readonly columns?: readonly string[] | undefined;
  readonly cure?: string;
}

/** The parts of a driver's error that dialects read. */
export interface DriverError {
  readonly message: string;
  readonly code?: string;
  readonly errno?: number;
  readonly fatal?: boolean;
  readonly constraint?: string;
  readonly column?: string;
  readonly detail?: string;
  readonly routine?: string;
  /** Set by Storm's driver: a prepared statement failed for its age, and will be prepared again. */
  readonly outdated?: boolean;
}

export const READ_ONLY_CURE =
  'Nothing was written. If a failover is the cause, run it again: Storm connects afresh.';

/** All that differs between engines: how their SQL is written, and how they behave. */
export interface Dialect {
  readonly name: DialectName;
  readonly kysely: {
    compiler(): QueryCompiler;
    adapter(): DialectAdapter;
    introspector(kysely: Kysely<unknown>): DatabaseIntrospector;
  };
  readonly values: ValueSyntax;
  readonly statements: StatementSyntax;
  readonly schema: SchemaSyntax;
  readonly scratch: ScratchSyntax;
  readonly behaviour: Behaviour;
  classify(error: DriverError): Fault;
}

/** How values travel to and from the engine, and how they are compared there. */
export interface ValueSyntax {
  /** The TypeScript types that hand-written SQL answers, where they are narrower than the field type's own. */
  readonly rawTypes: Partial<Record<FieldTypeName, string>>;
  /** The parameter for a value, where the field type's own encoding does not suit. */
  encoder(field: Field): ((value: Stored) => unknown) | undefined;
  /** A parameter of hand-written SQL, where a driver would not bind it, or would in the process's zone. */
  bindable?(value: unknown): unknown;
  /** A value that a column of unknown type is to equal, where the engine would convert the column to suit it. */
  filterValue?(value: unknown): unknown;
  /** Reads a column exactly. A `foreign` driver is the application's own, whose settings are unknown. */
  read(column: Sql, field: Field, foreign: boolean): Sql;
  /** The value as the field type's `decode` takes it, where `read` does not answer that. */
  decoder?(field: Field): ((raw: unknown) => unknown) | undefined;
  /** A parameter that is written to a column, where it cannot stand bare. */
  written?(parameter: Sql, field: Field): Sql;
  /** A parameter, ready to be compared with a `comparable` column. */
  operand(parameter: Sql, field: Field): Sql;
  /** The parameter for a comparison, where it is not the one for a write. */
  operandEncoder?(field: Field): ((value: Stored) => unknown) | undefined;
  /** A column in a comparison or an order. `other` is the field on the other side, if it is one. */
  comparable(expression: Sql, field: Field, other?: Field): Sql;
  /** A parameter in an expression, where no column tells the engine its type. */
  typed(parameter: Sql, field: Field): Sql;
  /** A number's column, or 0 in place of null, plus a parameter. It is exact unless the field is a float. */
  add(column: Sql, parameter: Sql, field: Field): Sql;
  /** A `comparable` instant, without its microseconds. */
  toMillisecond(comparable: Sql): Sql;
  /** The left side of LIKE. */
  likeable(column: Sql, field: Field): Sql;
  /** A list travels as one parameter, so its length changes neither the SQL nor the count of parameters. */
  inList(comparable: Sql, parameter: Sql, field: Field): Sql;
  encodeList(encoded: readonly unknown[], field: Field): unknown;
  /** False when a statement with a list cannot be prepared. */
  readonly preparesLists: boolean;
}

export interface StatementSyntax {
  begin(isolation: Isolation | undefined): string[];
  /** The LIMIT that an OFFSET needs before it when there is no limit. */
  readonly noLimit: string;
  /** The parameter for a LIMIT or OFFSET. */
  encodeCount(count: number): unknown;
  /** Ends the WHERE of a subquery that reads the outer row's text, where the engine would reuse its result for other spellings. */
  readonly uncachedSubquery?: string;
  /** A sort on `column`, with NULL at the end where the engine would not put it. */
  placeNulls(sort: Sql, column: Sql, first: boolean): Sql;
  lock(lock: RowLock, whenLocked: WhenLocked | undefined): string;
  /** A lock on a name, which `take` answers 0 for failing to get. Without `give`, it ends with the transaction. */
  namedLock?(name: string): { readonly take: Sql; readonly give?: Sql };
  readonly fullJoin: boolean;
  /** Whether ANY() and ALL() take a list as one parameter. */
  readonly takesArrays: boolean;
  /** Matches each string, quoted name and comment, in which there is no placeholder. */
  readonly notCode: RegExp;
  /** How a string or a number begins, unlike a quoted name or a comment. */
  readonly literalStart: RegExp;
  /** What follows the table's name in an INSERT that gives no column. */
  readonly defaultValues: string;
  /** Without RETURNING, ids come from the first insert id and this query, which answers their step. */
  readonly idStep: string | undefined;
  /** Whether the driver answers the id of an inserted row unasked. */
  readonly reportsInsertId: boolean;
  /** Ends an INSERT so that a duplicate row is locked for update and left as it is. The driver then reports this id. */
  readonly lockDuplicate?: { readonly insertId: number; clause(column: string): Sql };
  readonly upsert: UpsertSyntax;
  /** Whether an upsert takes RETURNING. `known` is only where Storm has asked the server what it is. */
  readonly upsertReturns: 'always' | 'known' | 'never';
  /** Whether the parameters of a CASE have no type unless its ELSE gives them one. */
  readonly typesCaseByElse: boolean;
  /** Whether RETURNING answers rows in the order that they were given. */
  readonly returnsInOrder: boolean;
  /** Moves the counter past an id that was given by hand, where the engine does not do that itself. */
  advanceCounter?(table: string, column: string, id: Stored): Sql;
}

export interface UpsertSyntax {
  /** The value that the INSERT has for this column. */
  readonly proposed: (column: Sql) => Sql;
  /** Ends an INSERT, so that the row which has this key already gets these assignments. There may be none. */
  readonly onConflict: (key: readonly Sql[], assignments: readonly Sql[]) => Sql;
}

export interface SchemaSyntax {
  /** The column's type, where the field type's standard SQL does not suit. */
  columnType(field: Field): string | undefined;
  /** A field's `sqlType` in full, where the engine lets it be short. */
  declaredType?(field: Field): string | undefined;
  /** Makes the named type that a field's `sqlType` needs, unless it exists. */
  createType?(field: Field): Sql | undefined;
  /** Makes the schema that the URL names, unless it exists. */
  createSchema?(name: string): Sql;
  /** Makes the sequence that a field's `defaultSql` draws on, unless it exists. */
  createSequence?(field: Field): Sql | undefined;
  /** What follows the name of an automatic primary key. */
  autoPrimary(type: string): string;
  /** DDL takes no parameters. */
  textLiteral(text: string): string;
  bytesLiteral(hex: string): string;
  /** The default of a datetime column with `defaultTo: 'now'`. */
  now(field: Field): string;
  readonly tableOptions: string;
  /** Where a text key must have its parent's collation: a query for a column's, as `name`, and a type that has it. */
  readonly keyCollation?: {
    find(table: string, column: string): Sql;
    apply(type: string, collation: string): string;
  };
  /** What follows a column in an index that is not unique. */
  indexPrefix(field: Field): string;
  /** Whether foreign keys are written in CREATE TABLE, where they may name a table that is still to come. */
  readonly inlineForeignKeys: boolean;
  /** Whether DDL can be rolled back. */
  readonly transactional: boolean;
  /** Answers a row when a table or view of this name exists. */
  findTable(name: string): Sql;
  /** Answers each column's `name`, its `place` in the primary key, whether it is `auto` or `computed`, and what it `takes`: see search/any-table.ts. */
  describeTable(name: string): Sql;
}

/** For the databases that tests make and drop. */
export interface ScratchSyntax {
  /** What follows DROP DATABASE and its name. */
  readonly dropOptions: string;
  /** Statements, for one transaction, that empty these tables whatever their foreign keys. */
  empty(tables: readonly Table[]): Sql[];
  /** Statements, for outside a transaction, that make their ids start from 1 again. */
  restartIds(tables: readonly Table[]): Sql[];
}

/** What the engine does with the tables that Storm creates. Volatile imitates it. */
export interface Behaviour {
  /** One transaction writes at a time. */
  readonly oneWriter: boolean;
  readonly nullsFirst: boolean;
  /** With no field, that of text which compares by its code points. */
  collation(field: Field | undefined): Collation;
  /** A failed statement spoils the transaction, up to the nearest savepoint. */
  readonly abortsOnError: boolean;
  /** Foreign keys are checked after each row, not after the statement. */
  readonly checksEachRow: boolean;
  /** Which ids a failed or rolled-back insert uses up. */
  readonly spentIds: 'none' | 'attempted' | 'reserved';
  /** An upsert meets whichever unique key of a row is taken first, and not the named one before all others. */
  readonly upsertMeetsAnyKey: boolean;
  /** Changing a row's id to a higher one moves the counter. */
  readonly updateMovesCounter: boolean;
  /** Sorting looks at no more than this many characters or bytes of a value. */
  readonly sortedLength: number;
  /** Declared types that sort otherwise than the values that are read from them compare. */
  readonly oddlySorted: RegExp | undefined;
  /** Declared types that hold a float in less than a double. */
  readonly narrowFloats: RegExp | undefined;
  /** Whether a CHAR column gives its text back padded. */
  readonly padsChar: boolean;
  /** The value as the engine gives it back. */
  normalize?(field: Field, value: Stored): Stored;
  /** Why the engine cannot store a value that the field allows. */
  cannotStore?(field: Field, value: Stored, automatic: boolean): string | undefined;
}
