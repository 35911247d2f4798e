import type BetterSqlite3 from 'better-sqlite3';
import { bindable } from '../../../../dialects/sqlite.js';
import { sqliteAggregates, sqliteFunctions } from '../../../../dialects/sqlite-functions.js';
import { andThen, type Awaitable } from '../../../../language/awaitable.js';
import { BoundedCache } from '../../../../language/bounded-cache.js';
import { NO_ROWS, type Connection, type Result, type Statement } from '../../driver.js';
import { narrowed } from '../whole-numbers.js';
import type { WriteTurn } from './write-turn.js';

const PREPARED = 500;

type Prepared = BetterSqlite3.Statement<[readonly unknown[]]>;

export class SqliteConnection implements Connection {
  readonly #database: BetterSqlite3.Database;
  readonly #prepared = new BoundedCache<Prepared>(PREPARED);
  readonly #onRelease: () => void;
  readonly #writeTurn: WriteTurn | undefined;
  #hasTurn = false;

  constructor(database: BetterSqlite3.Database, onRelease: () => void, writeTurn?: WriteTurn) {
    this.#writeTurn = writeTurn;
    this.#database = database;
    this.#onRelease = onRelease;
    for (const [name, implementation] of Object.entries(sqliteFunctions)) {
      database.function(name, { deterministic: true, safeIntegers: true, varargs: true }, implementation);
    }
    for (const [name, aggregate] of Object.entries(sqliteAggregates))
      database.aggregate(name, { ...aggregate, safeIntegers: true, varargs: true });
  }

  run(statement: Statement, parameters: readonly unknown[]): Awaitable<Result> {
    const handWritten = statement.kind === 'raw' || statement.kind === 'named';
    const prepared = handWritten
      ? this.#database.prepare<[readonly unknown[]]>(statement.sql)
      : this.#prepare(statement);
    const run = handWritten ? runHandWritten : runOwn;
    if (this.#hasTurn || !this.#writeTurn || prepared.readonly) return run(prepared, statement, parameters);
    return andThen(this.#writeTurn.take(), () => {
      this.#hasTurn = true;
      return run(prepared, statement, parameters);
    });
  }

  inTransaction(): boolean {
    return this.#database.inTransaction;
  }

  release(): void {
    // The next borrower must not find itself inside a transaction that someone left open.
    if (this.#database.open && this.#database.inTransaction) this.#database.exec('rollback');
    this.#passTurn();
    this.#onRelease();
  }

  close(): void {
    this.#database.close();
    this.#passTurn();
    this.#writeTurn?.leave();
  }

  #passTurn(): void {
    if (!this.#hasTurn) return;
    this.#hasTurn = false;
    this.#writeTurn?.pass();
  }

  #prepare({ sql, prepare, kind }: Statement): Prepared {
    let prepared = this.#prepared.get(sql);
    if (prepared) return prepared;
    // A connection that cannot write has no write lock to take.
    prepared = this.#database.prepare(this.#database.readonly && sql === 'begin immediate' ? 'begin' : sql);
    if (prepared.reader) prepared.raw();
    else prepared.safeIntegers();
    if (prepare || kind === 'control') this.#prepared.set(sql, prepared);
    return prepared;
  }
}

function runHandWritten(prepared: Prepared, { kind }: Statement, parameters: readonly unknown[]): Result {
  prepared.safeIntegers();
  if (prepared.reader) prepared.raw(kind === 'named');
  const result = {
    ...execute(prepared, parameters.map(bindable)),
    ...(prepared.reader && { columns: prepared.columns().map(({ name }) => name) }),
  };
  for (const row of result.rows as Record<string, unknown>[]) {
    for (const [column, value] of Object.entries(row))
      if (typeof value === 'bigint') row[column] = narrowed(value);
  }
  return result;
}

function runOwn(prepared: Prepared, statement: Statement, parameters: readonly unknown[]): Result {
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

function execute(prepared: Prepared, parameters: readonly unknown[]): Result {
  if (prepared.reader) return { rows: prepared.all(parameters), affected: 0, insertId: undefined };
  const { changes, lastInsertRowid } = prepared.run(parameters);
  return { rows: NO_ROWS, affected: changes, insertId: lastInsertRowid };
}
