import type { Dialect } from '../../dialects/dialect.js';
import { ConnectionError, TransactionError } from '../../errors/errors.js';
import { andThen, settle, type Awaitable } from '../../language/awaitable.js';
import { withDeadline } from '../../language/deadline.js';
import type { Connection, Driver, Result, Statement } from './driver.js';
import { cannotConnect } from './drivers/connect-errors.js';
import { shownOf } from './redaction.js';
import { Tracer, type QueryListener } from './tracing.js';
import { translateError } from './translate-error.js';

/** Sends statements to a driver, reports them, and turns the driver's errors into Storm's. */
export class Runner {
  readonly dialect: Dialect;
  readonly #driver: Driver;
  readonly #tracer: Tracer;
  readonly #deadlineMs: number | undefined;
  #closing: Promise<void> | undefined;
  /** Connections that are lent or waited for. */
  #inUse = 0;
  #onIdle: (() => void) | undefined;

  /** After `deadlineMs` with no answer, a statement's connection is taken for lost. */
  constructor(dialect: Dialect, driver: Driver, onQuery: QueryListener | undefined, deadlineMs?: number) {
    this.#deadlineMs = deadlineMs;
    this.dialect = dialect;
    this.#driver = driver;
    this.#tracer = new Tracer(driver.label, onQuery);
  }

  acquire(purpose: 'any' | 'reading' | 'extra' = 'any'): Awaitable<Connection> {
    const { label } = this.#driver;
    if (this.#closing)
      throw new ConnectionError(
        `The connection to ${label} was closed. Connect again, and load the models again.`,
      );
    this.#inUse++;
    return settle(
      () =>
        (purpose === 'extra' && this.#driver.acquireExtra?.()) || this.#driver.acquire(purpose === 'reading'),
      (connection) => connection,
      (error) => {
        this.#leave();
        throw cannotConnect(label, error);
      },
    );
  }

  release(connection: Connection, broken: boolean): void {
    try {
      connection.release(broken);
    } finally {
      this.#leave();
    }
  }

  /** Runs a statement outside any transaction. */
  readonly runAlone = (statement: Statement, parameters: readonly unknown[]): Awaitable<Result> =>
    andThen(
      this.acquire(statement.action === 'select' && statement.prepare ? 'reading' : 'any'),
      (connection) =>
        settle(
          () => this.run(connection, statement, parameters),
          (result) => {
            const leftOpen = statement.kind === 'raw' && connection.inTransaction() === true;
            this.release(connection, leftOpen);
            if (!leftOpen) return result;
            throw new TransactionError(
              'A transaction cannot be begun in SQL, since the next statement may use another connection. Use transaction().',
            );
          },
          (error) => {
            this.release(connection, error instanceof ConnectionError);
            throw error;
          },
        ),
    );

  run(connection: Connection, statement: Statement, parameters: readonly unknown[]): Awaitable<Result> {
    const start = this.#tracer.heard ? performance.now() : undefined;
    return settle(
      () => this.#inTime(connection.run(statement, parameters)),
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
    // A pool would end its lent connections, or forget who waits for one. SQLite's driver takes its turn.
    const idle = this.#inUse === 0 || this.dialect.behaviour.oneWriter;
    return (this.#closing ??= idle
      ? Promise.resolve(this.#driver.close())
      : new Promise<void>((resolve) => (this.#onIdle = resolve)).then(() => this.#driver.close()));
  }

  #leave(): void {
    if (--this.#inUse === 0) this.#onIdle?.();
  }

  #inTime(answer: Awaitable<Result>): Awaitable<Result> {
    const ms = this.#deadlineMs;
    if (ms === undefined || !(answer instanceof Promise)) return answer;
    const message = `${this.#driver.label} gave no answer in ${ms} ms. If the statement was a write, it may still happen: look before you repeat it.`;
    return withDeadline(answer, { ms, error: () => new ConnectionError(message) });
  }
}
