import { existsSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import type BetterSqlite3 from 'better-sqlite3';
import { andThen, type Awaitable } from '../../../../language/awaitable.js';
import { Mutex, type WaitLimit } from '../../../../language/mutex.js';
import type { FileAddress } from '../../../../urls/address.js';
import type { Connection, Driver, DriverOptions } from '../../driver.js';
import { noFreeConnection } from '../connect-errors.js';
import { loadDriver } from '../load-driver.js';
import { SqliteConnection } from './connection.js';
import { lacksRights, ReadOnlyFile } from './read-only-file.js';
import { WriteTurn } from './write-turn.js';

const BUSY_TIMEOUT_MS = 5000;

/** SQLite has one writer, so one connection serves all in turn. */
class SqliteDriver implements Driver {
  readonly foreign = false;
  readonly label: string;
  readonly #turn = new Mutex();
  readonly #patience: WaitLimit;
  readonly #main: SqliteConnection | ReadOnlyFile;
  readonly #openReader: (() => SqliteConnection) | undefined;
  #reader: SqliteConnection | undefined;

  constructor(Sqlite: typeof BetterSqlite3, { path, mode, label }: FileAddress, options: DriverOptions) {
    this.label = label;
    this.#patience = {
      ms: options.acquireTimeoutMs,
      error: () => noFreeConnection(label, { ...options, max: 1 }),
    };
    if (path !== ':memory:' && (options.readOnly || mode === 'ro')) {
      this.#main = new ReadOnlyFile(Sqlite, path, BUSY_TIMEOUT_MS, this.#turn.release);
      return;
    }
    const database = new Sqlite(path, { timeout: BUSY_TIMEOUT_MS, fileMustExist: mode === 'rw' });
    try {
      database.pragma('foreign_keys = on');
      const wal = database.pragma('journal_mode = wal', { simple: true }) === 'wal';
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
    const writeTurn = database.memory ? undefined : new WriteTurn(database.name.trim(), BUSY_TIMEOUT_MS);
    this.#main = new SqliteConnection(database, this.#turn.release, writeTurn);
  }

  get busy(): boolean {
    return this.#turn.held;
  }

  acquire(reading: boolean): Awaitable<Connection> {
    // Under WAL, a second connection reads what is committed without waiting for the transaction to end.
    if (reading && this.#turn.held && this.#openReader) return (this.#reader ??= this.#openReader());
    return andThen(this.#turn.acquire(this.#patience), this.#lend);
  }

  async close(): Promise<void> {
    try {
      await this.#turn.run(() => {}, this.#patience);
    } finally {
      this.#reader?.close();
      this.#main.close();
    }
  }

  readonly #lend = (): Connection => {
    if (this.#main instanceof SqliteConnection) return this.#main;
    try {
      return this.#main.current();
    } catch (error) {
      this.#turn.release();
      throw error;
    }
  };
}

export async function openSqlite(address: FileAddress, options: DriverOptions): Promise<Driver> {
  const Sqlite = await loadDriver<typeof BetterSqlite3>('better-sqlite3', 'SQLite');
  // When two processes turn on WAL at once, SQLite fails one of them without waiting.
  for (const giveUp = Date.now() + BUSY_TIMEOUT_MS; ; await sleep(20)) {
    try {
      return new SqliteDriver(Sqlite, address, options);
    } catch (error) {
      if (lacksRights(error) && existsSync(address.path))
        return new SqliteDriver(Sqlite, { ...address, mode: 'ro' }, options);
      if ((error as { code?: string }).code !== 'SQLITE_BUSY' || Date.now() > giveUp) throw error;
    }
  }
}
