import {
  Kysely,
  type CompiledQuery,
  type DatabaseConnection,
  type DialectAdapter,
  type Driver,
  type QueryResult,
  type TransactionSettings,
} from 'kysely';
import { commitWork } from '../context/atomically.js';
import { currentContext, type Context } from '../context/context.js';
import type { DataSource } from '../context/data-source.js';
import type { Dialect, Isolation } from '../dialects/dialect.js';
import { UnsupportedError } from '../errors/errors.js';
import type { RawResult } from '../persistence/persistence.js';
import { runRaw } from '../context/raw.js';

/** What Kysely takes for a connection. Each statement goes wherever the current transaction is. */
class AmbientConnection implements DatabaseConnection {
  readonly #source: DataSource;
  /** Set while Kysely's own `transaction()` is open. */
  #own: { readonly context: Context; readonly finish: (commit: boolean) => Promise<unknown> } | undefined;
  #usedAlone = false;

  constructor(source: DataSource) {
    this.#source = source;
  }

  async executeQuery<R>({ sql, parameters }: CompiledQuery): Promise<QueryResult<R>> {
    const context = this.#own?.context ?? currentContext();
    if (!context.transaction) {
      if (this.#usedAlone)
        throw new UnsupportedError(
          'database.kysely keeps to one connection only inside transaction(). Use that in place of connection().',
        );
      this.#usedAlone = true;
    }
    return resultOf<R>(await runRaw(context, this.#source, sql, parameters));
  }

  streamQuery(): never {
    throw new UnsupportedError('database.kysely does not stream. Read the rows a page at a time.');
  }

  begin({ isolationLevel, accessMode }: TransactionSettings): Promise<void> {
    if (accessMode === 'read only')
      throw new UnsupportedError('database.kysely has no read-only transactions. Leave setAccessMode out.');
    return new Promise((begun, failed) => {
      const ended: Promise<unknown> = commitWork(
        currentContext(),
        { isolation: isolationLevel as Isolation | undefined, byKysely: true },
        () =>
          new Promise<void>((commit, rollBack) => {
            const finish = (succeeded: boolean): Promise<unknown> => {
              if (succeeded) commit();
              else rollBack(new Error('Rolled back.'));
              return ended;
            };
            this.#own = { context: currentContext(), finish };
            begun();
          }),
      );
      ended.catch(failed);
    });
  }

  async end(commit: boolean): Promise<void> {
    const ending = this.#own?.finish(commit);
    this.#own = undefined;
    await (commit ? ending : ending?.catch(() => {}));
  }
}

export function resultOf<R>({ rows, affected, insertId }: RawResult): QueryResult<R> {
  return {
    rows: rows as R[],
    numAffectedRows: BigInt(affected),
    ...(insertId !== undefined && { insertId: BigInt(insertId) }),
  };
}

/** A Kysely instance on connections that are Storm's to open and close. */
export function kyselyOn<Tables>(
  { kysely }: Dialect,
  driver: Omit<Driver, 'init' | 'destroy' | 'releaseConnection'>,
): Kysely<Tables> {
  const done = (): Promise<void> => Promise.resolve();
  return new Kysely<Tables>({
    dialect: {
      createDriver: () => ({ ...driver, init: done, destroy: done, releaseConnection: done }),
      createQueryCompiler: () => kysely.compiler(),
      // From 0.29, Kysely would queue SQLite's statements, and one inside a transaction behind one that waits for it.
      createAdapter: (): DialectAdapter =>
        Object.defineProperty(kysely.adapter(), 'supportsMultipleConnections', { value: true }),
      createIntrospector: (instance) => kysely.introspector(instance as Kysely<unknown>),
    },
  });
}

export function ambientKysely<Tables>(source: DataSource): Kysely<Tables> {
  return kyselyOn<Tables>(source.persistence.dialect, {
    acquireConnection: () => Promise.resolve(new AmbientConnection(source)),
    beginTransaction: (connection, settings) => (connection as AmbientConnection).begin(settings),
    commitTransaction: (connection) => (connection as AmbientConnection).end(true),
    rollbackTransaction: (connection) => (connection as AmbientConnection).end(false),
  });
}
