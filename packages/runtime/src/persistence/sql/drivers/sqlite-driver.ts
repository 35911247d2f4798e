import { setTimeout as sleep } from 'node:timers/promises';
import { bindable } from '../../../dialects/sqlite.js';
import { sqliteAggregates, sqliteFunctions } from '../../../dialects/sqlite-functions.js';
import { andThen, type Awaitable } from '../../../language/awaitable.js';
import { BoundedCache } from '../../../language/bounded-cache.js';
import { Mutex, type WaitLimit } from '../../../language/mutex.js';
import {
  NO_ROWS,
  type Connection,
  type Driver,
  type DriverOptions,
  type Result,
  type Statement,
} from '../driver.js';
import { loadDriver } from './load-driver.js';
import { noFreeConnection } from './waiting.js';
import { narrowed } from './whole-numbers.js';
import type BetterSqlite3 from 'better-sqlite3';

const BUSY_TIMEOUT_MS = 5000;
const PREPARED = 500;

type Prepared = BetterSqlite3.Statement<[readonly unknown[]]>;

class SqliteConnection implements Connection {
  readonly #database: BetterSqlite3.Database;
  readonly #prepared = new BoundedCache<Prepared>(PREPARED);
  readonly #onRelease: () => void;

  constructor(database: BetterSqlite3.Database, onRelease: () => void) {
    this.#database = database;
    this.#onRelease = onRelease;
    for (const [name, implementation] of Object.entries(sqliteFunctions)) {
      database.function(name, { deterministic: true, safeIntegers: true, varargs: true }, implementation);
    }
    for (const [name, aggregate] of Object.entries(sqliteAggregates))
      database.aggregate(name, { ...aggregate, safeIntegers: true, varargs: true });
  }

  run(statement: Statement, parameters: readonly unknown[]): Result {
    if (statement.kind === 'raw' || statement.kind === 'named') {
      const own = this.#database.prepare<[readonly unknown[]]>(statement.sql).safeIntegers();
      if (own.reader) own.raw(statement.kind === 'named');
      const result = {
        ...execute(own, parameters.map(bindable)),
        ...(own.reader && { columns: own.columns().map(({ name }) => name) }),
      };
      for (const row of result.rows as Record<string, unknown>[]) {
        for (const [column, value] of Object.entries(row))
          if (typeof value === 'bigint') row[column] = narrowed(value);
      }
      return result;
    }
    let prepared = this.#prepared.get(statement.sql);
    if (!prepared) {
      prepared = this.#database.prepare(statement.sql);
      if (prepared.reader) prepared.raw();
      else prepared.safeIntegers();
      if (statement.prepare || statement.kind === 'control') this.#prepared.set(statement.sql, prepared);
    }
    if (statement.single) {
      const row = prepared.get(parameters);
      return { rows: row === undefined ? NO_ROWS : [row], affected: 0, insertId: undefined };
    }
    const result = execute(prepared, statement.prepare ? parameters : parameters.map(bindable));
    // The driver's arrays have room for 16 values more, and a model keeps its row for as long as it lives.
    const rows = result.rows as unknown[][];
    for (let n = 0; n < rows.length; n++) rows[n] = rows[n]!.slice();
    return result;
  }

  inTransaction(): boolean {
    return this.#database.inTransaction;
  }

  release(): void {
    // The next borrower must not find itself inside a transaction that someone left open.
    if (this.#database.open && this.#database.inTransaction) this.#database.exec('rollback');
    this.#onRelease();
  }

  close(): void {
    this.#database.close();
  }
}

function execute(prepared: Prepared, parameters: readonly unknown[]): Result {
  if (prepared.reader) return { rows: prepared.all(parameters), affected: 0, insertId: undefined };
  const { changes, lastInsertRowid } = prepared.run(parameters);
  return { rows: NO_ROWS, affected: changes, insertId: lastInsertRowid };
}

/** SQLite has one writer, so one connection serves all in turn. */
class SqliteDriver implements Driver {
  readonly foreign = false;
  readonly label: string;
  readonly #turn = new Mutex();
  readonly #patience: WaitLimit;
  readonly #main: SqliteConnection;
  readonly #openReader: (() => SqliteConnection) | undefined;
  #reader: SqliteConnection | undefined;

  constructor(Sqlite: typeof BetterSqlite3, path: string, options: DriverOptions) {
    this.label = `sqlite:${path}`;
    this.#patience = {
      ms: options.acquireTimeoutMs,
      error: () => noFreeConnection(this.label, { ...options, max: 1 }),
    };
    const readonly = options.readOnly && path !== ':memory:';
    const database = new Sqlite(path, { timeout: BUSY_TIMEOUT_MS, readonly });
    try {
      database.pragma('foreign_keys = on');
      const wal = !readonly && database.pragma('journal_mode = wal', { simple: true }) === 'wal';
      // better-sqlite3 lowers this under WAL, where a power cut could then take back a commit.
      database.pragma('synchronous = full');
      if (wal) {
        this.#openReader = () =>
          new SqliteConnection(new Sqlite(path, { timeout: BUSY_TIMEOUT_MS, readonly: true }), () => {});
      }
    } catch (error) {
      database.close();
      throw error;
    }
    this.#main = new SqliteConnection(database, this.#turn.release);
  }

  get busy(): boolean {
    return this.#turn.held;
  }

  acquire(reading: boolean): Awaitable<Connection> {
    // Under WAL, a second connection reads what is committed without waiting for the transaction to end.
    if (reading && this.#turn.held && this.#openReader) return (this.#reader ??= this.#openReader());
    return andThen(this.#turn.acquire(this.#patience), () => this.#main);
  }

  async close(): Promise<void> {
    try {
      await this.#turn.run(() => {}, this.#patience);
    } finally {
      this.#reader?.close();
      this.#main.close();
    }
  }
}

export async function openSqlite(path: string, options: DriverOptions): Promise<Driver> {
  const Sqlite = await loadDriver<typeof BetterSqlite3>('better-sqlite3', 'SQLite');
  // When two processes turn on WAL at once, SQLite fails one of them without waiting.
  for (const giveUp = Date.now() + BUSY_TIMEOUT_MS; ; await sleep(20)) {
    try {
      return new SqliteDriver(Sqlite, path, options);
    } catch (error) {
      if ((error as { code?: string }).code !== 'SQLITE_BUSY' || Date.now() > giveUp) throw error;
    }
  }
}
