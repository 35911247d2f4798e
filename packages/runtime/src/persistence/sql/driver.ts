import type { Awaitable } from '../../language/awaitable.js';
import type { SslOptions } from '../../urls/tls.js';
import type { Author } from '../persistence.js';
import type { Dialect } from '../../dialects/dialect.js';
import type { Field } from '../../fields/field.js';
import type { Table } from '../../tables/table.js';

/** SQL text, and what a driver needs to know to run it. */
export interface Statement {
  readonly sql: string;
  /**
   * `model` statements answer arrays of values as the engine spells them. `raw` ones answer objects,
   * with values as a user of the driver expects them. `named` ones are hand-written too, but answer as
   * `model` ones do. `control` ones answer nothing.
   */
  readonly kind: 'model' | 'raw' | 'named' | 'control';
  /** Whether it is worth preparing, and can be. */
  readonly prepare: boolean;
  /** The types of its parameters and columns. With the SQL, they name it on a server. */
  readonly types?: string;
  /** Whether no row after the first is wanted. */
  readonly single?: boolean | undefined;
  /** For errors. */
  readonly table?: Table | undefined;
  readonly action?: 'select' | 'insert' | 'update' | 'delete' | undefined;
  readonly written?: readonly Field[] | undefined;
  /** Whether a `model` statement holds a `sql` template of the user's. */
  readonly handWritten?: boolean;
  /** Of a `raw` statement. The default is the user. */
  readonly author?: Author | undefined;
  /** The places of the parameters that no log may show. */
  readonly secrets?: readonly number[];
}

export interface Result {
  readonly rows: unknown[];
  /** Their names, for hand-written statements. */
  readonly columns?: readonly string[];
  readonly affected: number;
  /** On MySQL, how many rows of an INSERT of several met one that was there. */
  readonly duplicates?: number | undefined;
  readonly insertId: number | bigint | undefined;
}

export interface Connection {
  run(statement: Statement, parameters: readonly unknown[]): Awaitable<Result>;
  /** Whether the engine has a transaction open here; undefined when the driver does not tell. */
  inTransaction(): boolean | undefined;
  /** A `broken` connection is closed, not lent again. */
  release(broken: boolean): void;
}

/** Lends connections to one database. */
export interface Driver {
  /** The application's own Kysely instance, whose driver's settings are unknown. */
  readonly foreign: boolean;
  /** Names the database in messages, without its password. */
  readonly label: string;
  /** Whether the only connection that can write is lent out. */
  readonly busy: boolean;
  /** The PostgreSQL schema that the URL names. */
  readonly schema?: string | undefined;
  /** Once it has connected: the dialect of that very server, where the URL's covers several. */
  dialect?(): Dialect | undefined;
  /** With `reading`, the connection is for one SELECT of Storm's own. */
  acquire(reading: boolean): Awaitable<Connection>;
  /** One more connection than the pool may have, which is closed on release. */
  acquireExtra?(): Promise<Connection>;
  close(): Awaitable<void>;
}

export interface DriverOptions {
  readonly max: number;
  readonly acquireTimeoutMs: number;
  readonly statementTimeoutMs: number | undefined;
  /** Whether the server may keep statements from one transaction to the next. */
  readonly prepare: boolean;
  /** The engine itself refuses every write, and a SQLite file keeps its journal mode. */
  readonly readOnly: boolean;
  readonly replica: boolean;
  readonly ssl: boolean | SslOptions | undefined;
  readonly password: string | (() => unknown) | undefined;
}

export const NO_ROWS: unknown[] = [];

export function control(sql: string): Statement {
  return { sql, kind: 'control', prepare: false };
}

export function authorOf({ kind, handWritten, author = 'user' }: Statement): Author {
  if (kind === 'model') return handWritten ? 'both' : 'model';
  if (kind === 'raw') return author;
  return kind === 'named' ? 'both' : 'model';
}
