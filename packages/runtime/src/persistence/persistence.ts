import type { Awaitable } from '../language/awaitable.js';
import type { Dialect, Isolation } from '../dialects/dialect.js';
import type { Field } from '../fields/field.js';
import type { Condition, Query } from '../query/query.js';
import type { Key } from '../tables/keys.js';
import type { Cells, Row, Table } from '../tables/table.js';

/** Who wrote a statement, which decides whose settings it runs under. `both` is a query of Storm's that may have the user's SQL in it. */
export type Author = 'user' | 'both' | 'model' | 'migration';

/** What hand-written SQL answered. */
export interface RawResult {
  readonly rows: Record<string, unknown>[];
  /** In order, and with any repeats, where the driver tells. */
  readonly columns?: readonly string[];
  readonly affected: number;
  readonly insertId: number | bigint | undefined;
}

/** Reads and writes rows. Each call is one query, and happens whole or not at all. */
export interface Store {
  select(query: Query): Awaitable<Row[]>;
  /** Ignores the order and the paging. */
  count(query: Query): Awaitable<number>;
  /** Ignores the order and the paging. */
  exists(query: Query): Awaitable<boolean>;
  /** The count for each of the query's owners that has any rows. */
  countEach(query: Query): Awaitable<[owner: Key, count: number][]>;
  /** The table's rows out of hand-written SQL, which must answer each of its columns once. */
  selectBySql(table: Table, sql: string, parameters: readonly unknown[]): Awaitable<Row[]>;
  /**
   * Every row leaves the same cells undefined. With `wantKeys`, which is only for rows that leave
   * their primary key to the database, it answers the keys in the rows' order.
   */
  insert(table: Table, rows: readonly Cells[], wantKeys: boolean): Awaitable<Key[]>;
  /**
   * Inserts one row. If a unique key is taken, it fails as `insert` does, or returns false where that is the way to lock
   * the other row for an update.
   */
  insertOrLock(table: Table, row: Cells): Awaitable<boolean>;
  /** Inserts the rows that have no unique key of another, and returns how many. Every row leaves the same cells undefined. */
  insertOrSkip(table: Table, rows: readonly Cells[]): Awaitable<number>;
  /** Inserts each row, or gives its `updated` fields to the row that has its `key`, and raises that one's version. */
  upsert(
    table: Table,
    rows: readonly Cells[],
    key: readonly Field[],
    updated: readonly Field[],
  ): Awaitable<unknown>;
  /** `upsert` for one row, with at least one `updated` field. It returns the row as it is then, where the engine can. */
  upsertOne(
    table: Table,
    row: Cells,
    key: readonly Field[],
    updated: readonly Field[],
  ): Awaitable<Row | undefined>;
  /** The updates of `upsert` alone. It returns how many rows matched. */
  updateEach(
    table: Table,
    rows: readonly Cells[],
    key: readonly Field[],
    updated: readonly Field[],
  ): Awaitable<number>;
  /** Sets `changes`, and adds `amounts` to what is there. Answers how many rows matched, whether or not their values changed. */
  update(table: Table, where: Condition, changes: Cells, amounts?: Cells): Awaitable<number>;
  delete(table: Table, where: Condition): Awaitable<number>;
  raw(sql: string, parameters: readonly unknown[], author?: Author): Awaitable<RawResult>;
}

/** An open transaction. Savepoints nest strictly, so their depth names them. */
export interface Session {
  readonly store: Store;
  savepoint(depth: number): Awaitable<void>;
  release(depth: number): Awaitable<void>;
  /** Never fails: when it cannot go back, the session can no longer commit. */
  rollbackTo(depth: number): Awaitable<void>;
  /** Ends the session, whether or not it succeeds. */
  commit(): Awaitable<void>;
  /** Ends the session, and never fails. */
  rollback(): Awaitable<void>;
}

/** Where rows live. Nothing above this interface knows whether that is SQL or memory. */
export interface Persistence {
  readonly dialect: Dialect;
  /** For work outside any transaction. */
  readonly store: Store;
  /** Whether it runs SQL, and so can compute what the schema leaves to the database. */
  readonly runsSql: boolean;
  /** Whether it takes one transaction at a time. */
  readonly exclusive: boolean;
  /** Whether a write from outside would have to wait for a transaction to end. */
  readonly busy: boolean;
  begin(isolation: Isolation | undefined): Awaitable<Session>;
  createTables(tables: readonly Table[]): Awaitable<void>;
  close(): Awaitable<void>;
}
