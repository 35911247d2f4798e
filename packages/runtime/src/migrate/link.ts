import { type Kysely, type CompiledQuery, type DatabaseConnection } from 'kysely';
import { sourceOf, type DatabaseHandle } from '../context/database-handle.js';
import { compile } from '../dialects/compile.js';
import { kyselyOn, resultOf } from '../database/kysely-bridge.js';
import type { Dialect, Sql } from '../dialects/dialect.js';
import { UnsupportedError } from '../errors/errors.js';
import type { Author, RawResult } from '../persistence/persistence.js';
import { control } from '../persistence/sql/driver.js';
import { SqlPersistence, type Loan } from '../persistence/sql/sql-persistence.js';

/** One connection, kept for a whole command: locks, pragmas and DDL belong to a session. */
export class Link {
  readonly dialect: Dialect;
  /** Hears each statement that changes the database. */
  record: ((sql: string) => void) | undefined;
  /** Whether such statements are recorded and not run. */
  dry = false;
  /** Runs before each statement that changes the database, and may refuse it. */
  beforeChange: (() => Promise<void>) | undefined;
  /** The PostgreSQL schema that the URL names. */
  readonly schema: string | undefined;
  readonly #persistence: SqlPersistence;
  readonly #loan: Loan;

  private constructor(persistence: SqlPersistence, loan: Loan) {
    this.dialect = persistence.dialect;
    this.schema = persistence.schema;
    this.#persistence = persistence;
    this.#loan = loan;
  }

  static async using<T>(database: DatabaseHandle, work: (link: Link) => Promise<T>): Promise<T> {
    const source = sourceOf(database, 'A migration');
    const { persistence } = source;
    if (!(persistence instanceof SqlPersistence))
      throw new UnsupportedError('A volatile database has no schema of its own. Give the URL of a real one.');
    try {
      return await Link.#lend(persistence, false, work);
    } finally {
      for (const history of source.histories()) history.record(true);
    }
  }

  /** A connection that fails midway is closed, which also frees its locks. */
  static async #lend<T>(
    persistence: SqlPersistence,
    extra: boolean,
    work: (link: Link) => Promise<T>,
  ): Promise<T> {
    const loan = await persistence.borrow(extra);
    let failed = true;
    try {
      const result = await work(new Link(persistence, loan));
      failed = false;
      return result;
    } finally {
      loan.release(failed);
    }
  }

  /** Runs work on a second connection to the same database. */
  beside<T>(work: (link: Link) => Promise<T>): Promise<T> {
    return Link.#lend(this.#persistence, true, work);
  }

  compile(text: Sql): CompiledQuery {
    return compile(this.dialect, text);
  }

  async rows<R = Record<string, unknown>>(text: Sql): Promise<R[]> {
    return (await this.#send(this.compile(text))).rows as R[];
  }

  async value<V = unknown>(text: Sql): Promise<V | undefined> {
    const [row] = await this.rows<Record<string, V>>(text);
    return row && Object.values(row)[0];
  }

  /** A statement that changes the database. It has no parameters, so that its text is all there is to print. */
  async run(text: Sql): Promise<void> {
    const compiled = this.compile(text);
    await this.#change(compiled.sql, () => this.#send(compiled));
  }

  /** Begins or ends a transaction. */
  control(text: string): Promise<void> {
    return this.#change(text, async () => this.#loan.run(control(text), []));
  }

  /** For data steps. */
  kysely<Tables>(): Kysely<Tables> {
    const connection: DatabaseConnection = {
      executeQuery: async <R>(query: CompiledQuery) => resultOf<R>(await this.#send(query, 'user')),
      streamQuery: () => unsupported('stream'),
    };
    const noTransaction = (): never => unsupported('open a transaction, since it is in one');
    return kyselyOn<Tables>(this.dialect, {
      acquireConnection: () => Promise.resolve(connection),
      beginTransaction: noTransaction,
      commitTransaction: noTransaction,
      rollbackTransaction: noTransaction,
    });
  }

  async #change(text: string, send: () => Promise<unknown>): Promise<void> {
    this.record?.(text);
    if (this.dry) return;
    await this.beforeChange?.();
    await send();
  }

  async #send({ sql, parameters }: CompiledQuery, author: Author = 'migration'): Promise<RawResult> {
    return (await this.#loan.run({ sql, kind: 'raw', prepare: false, author }, parameters)) as RawResult;
  }
}

function unsupported(what: string): never {
  throw new UnsupportedError(`A data step cannot ${what}.`);
}
