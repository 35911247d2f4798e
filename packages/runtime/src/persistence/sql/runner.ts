import type { Dialect } from '../../dialects/dialect.js';
import { ConnectionError, messageOf, StormError, TransactionError } from '../../errors/errors.js';
import { andThen, settle, type Awaitable } from '../../language/awaitable.js';
import type { Connection, Driver, Result, Statement } from './driver.js';
import { shownOf } from './redaction.js';
import { Tracer, type QueryListener } from './tracing.js';
import { translateError } from './translate-error.js';

/** Sends statements to a driver, reports them, and turns the driver's errors into Storm's. */
export class Runner {
  readonly dialect: Dialect;
  readonly #driver: Driver;
  readonly #tracer: Tracer;
  #closing: Promise<void> | undefined;

  constructor(dialect: Dialect, driver: Driver, onQuery: QueryListener | undefined) {
    this.dialect = dialect;
    this.#driver = driver;
    this.#tracer = new Tracer(driver.label, onQuery);
  }

  acquire(reading = false): Awaitable<Connection> {
    const { label } = this.#driver;
    if (this.#closing)
      throw new ConnectionError(
        `The connection to ${label} was closed. Connect again, and load the models again.`,
      );
    return settle(
      () => this.#driver.acquire(reading),
      (connection) => connection,
      (error) => {
        throw cannotConnect(label, error);
      },
    );
  }

  /** Runs a statement outside any transaction. */
  readonly runAlone = (statement: Statement, parameters: readonly unknown[]): Awaitable<Result> =>
    andThen(this.acquire(statement.action === 'select' && statement.prepare), (connection) =>
      settle(
        () => this.run(connection, statement, parameters),
        (result) => {
          const leftOpen = statement.kind === 'raw' && connection.inTransaction() === true;
          connection.release(leftOpen);
          if (!leftOpen) return result;
          throw new TransactionError(
            'A transaction cannot be begun in SQL, since the next statement may use another connection. Use transaction().',
          );
        },
        (error) => {
          connection.release(error instanceof ConnectionError);
          throw error;
        },
      ),
    );

  run(connection: Connection, statement: Statement, parameters: readonly unknown[]): Awaitable<Result> {
    const start = this.#tracer.heard ? performance.now() : undefined;
    return settle(
      () => connection.run(statement, parameters),
      (result) => {
        if (start !== undefined) this.#tracer.report(shownOf(this.dialect, statement, parameters), start);
        return result;
      },
      (error) => {
        const translated = translateError(error, this.dialect, this.#driver.label, statement, parameters);
        if (start !== undefined)
          this.#tracer.report(shownOf(this.dialect, statement, parameters), start, translated);
        throw translated;
      },
    );
  }

  close(): Promise<void> {
    return (this.#closing ??= Promise.resolve(this.#driver.close()));
  }
}

export function cannotConnect(label: string, cause: unknown): Error {
  if (cause instanceof StormError) return cause;
  return new ConnectionError(
    `Cannot connect to ${label}: ${messageOf(cause)}. Check the URL, and that the database is there.`,
    { cause },
  );
}
