import { andThen, type Awaitable } from '../../language/awaitable.js';
import type { Dialect, Isolation } from '../../dialects/dialect.js';
import type { Table } from '../../tables/table.js';
import type { Persistence, Session, Store } from '../persistence.js';
import { createMissingTables } from './create-tables.js';
import type { Connection, Driver } from './driver.js';
import { cannotConnect } from './drivers/connect-errors.js';
import { Plans } from './plans.js';
import { Runner } from './runner.js';
import { SqlSession } from './sql-session.js';
import { SqlStore } from './sql-store.js';
import type { QueryListener } from './tracing.js';

/** One connection, outside any of Storm's transactions. */
export type Loan = Pick<Connection, 'run' | 'release'>;

/** Rows in a SQL database. */
export class SqlPersistence implements Persistence {
  readonly dialect: Dialect;
  readonly store: Store;
  readonly runsSql = true;
  readonly exclusive: boolean;
  readonly #driver: Driver;
  readonly #plans: Plans;
  readonly #runner: Runner;

  constructor(dialect: Dialect, driver: Driver, onQuery: QueryListener | undefined, deadlineMs?: number) {
    this.dialect = dialect;
    this.exclusive = dialect.behaviour.oneWriter;
    this.#driver = driver;
    this.#plans = new Plans(dialect, driver.foreign);
    this.#runner = new Runner(dialect, driver, onQuery, deadlineMs);
    this.store = new SqlStore(this.#plans, this.#runner.runAlone);
  }

  /** Fails now, not at the first query, when the database cannot be reached. */
  static async connected(
    dialect: Dialect,
    driver: Driver,
    onQuery: QueryListener | undefined,
    deadlineMs?: number,
  ): Promise<SqlPersistence> {
    try {
      (await driver.acquire(false)).release(false);
    } catch (error) {
      await driver.close();
      throw cannotConnect(driver.label, error);
    }
    return new SqlPersistence(driver.dialect?.() ?? dialect, driver, onQuery, deadlineMs);
  }

  /** The PostgreSQL schema that the URL names. */
  get schema(): string | undefined {
    return this.#driver.schema;
  }

  get busy(): boolean {
    return this.#driver.busy;
  }

  begin(isolation: Isolation | undefined): Awaitable<Session> {
    return andThen(this.#runner.acquire(), (connection) =>
      new SqlSession(this.#runner, this.#plans, connection).begin(isolation),
    );
  }

  /** An `extra` one is opened for the purpose, where the driver can, and so never waits for the pool. */
  async borrow(extra = false): Promise<Loan> {
    const connection = await this.#runner.acquire(extra ? 'extra' : 'any');
    return {
      run: (statement, parameters) => this.#runner.run(connection, statement, parameters),
      release: (broken) => this.#runner.release(connection, broken),
    };
  }

  async createTables(tables: readonly Table[]): Promise<void> {
    if (!this.dialect.schema.transactional)
      return createMissingTables(this.store, this.#plans, tables, this.schema);
    const session = await this.begin(undefined);
    try {
      await createMissingTables(session.store, this.#plans, tables, this.schema);
    } catch (error) {
      await session.rollback();
      throw error;
    }
    await session.commit();
  }

  close(): Promise<void> {
    return this.#runner.close();
  }
}
