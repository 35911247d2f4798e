import { existsSync, readFileSync, statSync } from 'node:fs';
import type BetterSqlite3 from 'better-sqlite3';
import { SqliteConnection } from './connection.js';

/** The bytes of the header that say which journal a file has. */
const JOURNAL_BYTES = [18, 20] as const;
const ROLLBACK_JOURNAL = 1;

/** Whether SQLite has failed for want of the right to write the file, or to make files beside it. */
export function lacksRights(error: unknown): boolean {
  return /^SQLITE_(?:READONLY|CANTOPEN)/.test((error as { code?: string }).code ?? '');
}

/**
 * A file that is only read. Under WAL, SQLite makes files beside it even to read, and in a folder that takes none, it
 * reads a copy in memory, which is made again when the file changes.
 */
export class ReadOnlyFile {
  readonly #Sqlite: typeof BetterSqlite3;
  readonly #path: string;
  readonly #timeout: number;
  readonly #onRelease: () => void;
  #connection: SqliteConnection;
  /** The state of the file when it was copied. */
  #copied: string | undefined;

  constructor(Sqlite: typeof BetterSqlite3, path: string, timeout: number, onRelease: () => void) {
    this.#Sqlite = Sqlite;
    this.#path = path;
    this.#timeout = timeout;
    this.#onRelease = onRelease;
    this.#connection = this.#open();
  }

  /** Call it only while the last one is not in use. */
  current(): SqliteConnection {
    if (this.#copied === undefined || this.#copied === this.#state()) return this.#connection;
    const old = this.#connection;
    this.#connection = this.#open();
    old.close();
    return this.#connection;
  }

  close(): void {
    this.#connection.close();
  }

  #state(): string {
    const { mtimeMs, size, ino } = statSync(this.#path);
    return [mtimeMs, size, ino, existsSync(`${this.#path}-wal`)].join();
  }

  #open(): SqliteConnection {
    let database = new this.#Sqlite(this.#path, { timeout: this.#timeout, readonly: true });
    try {
      database.pragma('schema_version');
      this.#copied = undefined;
    } catch (error) {
      database.close();
      // A journal holds what the file does not have yet, or must take back.
      if (!lacksRights(error) || ['-wal', '-journal'].some((end) => existsSync(this.#path + end)))
        throw error;
      const state = this.#state();
      database = new this.#Sqlite(readFileSync(this.#path).fill(ROLLBACK_JOURNAL, ...JOURNAL_BYTES), {
        readonly: true,
      });
      this.#copied = state;
    }
    return new SqliteConnection(database, this.#onRelease);
  }
}
