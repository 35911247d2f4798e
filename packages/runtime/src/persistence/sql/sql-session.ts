import { andThen, settle, type Awaitable } from '../../language/awaitable.js';
import { Mutex } from '../../language/mutex.js';
import type { Isolation } from '../../dialects/dialect.js';
import { ConnectionError, TransactionError } from '../../errors/errors.js';
import type { Session, Store } from '../persistence.js';
import { SessionHealth } from '../session-health.js';
import { control, type Connection, type Result, type Statement } from './driver.js';
import type { Plans } from './plans.js';
import type { Runner } from './runner.js';
import { SqlStore } from './sql-store.js';

const COMMIT = control('commit');
const ROLLBACK = control('rollback');

/** A transaction on one borrowed connection, which goes back however the transaction ends. */
export class SqlSession implements Session {
  readonly store: Store;
  readonly #runner: Runner;
  readonly #connection: Connection;
  readonly #health = new SessionHealth();
  /** Statements go one at a time, so that none is sent after another has lost the transaction. */
  readonly #line = new Mutex();

  constructor(runner: Runner, plans: Plans, connection: Connection) {
    this.#runner = runner;
    this.#connection = connection;
    this.store = new SqlStore(plans, (statement, parameters) => this.#run(statement, parameters));
  }

  begin(isolation: Isolation | undefined): Awaitable<Session> {
    const send = (statements: readonly string[]): Awaitable<unknown> =>
      statements.length === 0
        ? undefined
        : andThen(this.#send(control(statements[0]!)), () => send(statements.slice(1)));
    return settle(
      () => send(this.#runner.dialect.statements.begin(isolation)),
      () => this,
      (error) => {
        this.#end(true);
        throw error;
      },
    );
  }

  savepoint(depth: number): Awaitable<void> {
    return andThen(this.#run(control(`savepoint storm_${depth}`), []), () => {});
  }

  release(depth: number): Awaitable<void> {
    return andThen(this.#run(control(`release savepoint storm_${depth}`), []), () => {});
  }

  rollbackTo(depth: number): Awaitable<void> {
    return this.#line.run(async () => {
      if (this.#health.lost) return;
      try {
        await this.#send(control(`rollback to savepoint storm_${depth}`));
        await this.#send(control(`release savepoint storm_${depth}`));
        this.#health.recover();
      } catch (error) {
        this.#health.abort(error, true);
      }
    });
  }

  commit(): Awaitable<void> {
    return this.#line.run(() =>
      settle(
        () => {
          this.#health.check();
          return this.#send(COMMIT);
        },
        () => this.#end(false),
        (error) =>
          andThen(this.#abandon(), () => {
            if (!(error instanceof ConnectionError)) throw error;
            throw new ConnectionError(
              `${error.message} It failed during COMMIT, so the transaction may or may not have been committed: look before you run it again.`,
              { cause: error.cause },
            );
          }),
      ),
    );
  }

  rollback(): Awaitable<void> {
    return this.#line.run(() => this.#abandon());
  }

  #run(statement: Statement, parameters: readonly unknown[]): Awaitable<Result> {
    return this.#line.run(() => {
      this.#health.check();
      return settle(
        () => this.#runner.run(this.#connection, statement, parameters),
        (result) => {
          if (statement.kind === 'raw' && this.#connection.inTransaction() === false)
            this.#endedByStatement();
          return result;
        },
        (error) => {
          const conflict = error instanceof TransactionError && error.retryable;
          const fatal =
            conflict || error instanceof ConnectionError || this.#connection.inTransaction() === false;
          if (fatal || this.#runner.dialect.behaviour.abortsOnError) this.#health.abort(error, fatal);
          throw error;
        },
      );
    });
  }

  #endedByStatement(): never {
    const error = new TransactionError(
      'This statement ended the transaction around it, as COMMIT, ROLLBACK and, on MySQL, DDL do. Run it outside transaction().',
    );
    this.#health.abort(error, true);
    throw error;
  }

  #abandon(): Awaitable<void> {
    if (this.#health.ended) return;
    // Closing a connection that cannot roll back makes the server do it.
    return settle(
      () => this.#send(ROLLBACK),
      () => this.#end(false),
      () => this.#end(true),
    );
  }

  #send(statement: Statement): Awaitable<Result> {
    return this.#runner.run(this.#connection, statement, []);
  }

  #end(broken: boolean): void {
    this.#health.end();
    this.#runner.release(this.#connection, broken);
  }
}
