import { channel } from 'node:diagnostics_channel';
import { inspect } from 'node:util';
import { messageOf } from '../../errors/errors.js';
import type { Shown } from './redaction.js';

/** One statement that was sent to the database. */
export interface QueryEvent {
  readonly sql: string;
  /** The values of hidden fields are replaced by `'[hidden]'`, as are all those of hand-written SQL that names one. */
  readonly parameters: readonly unknown[];
  readonly durationMs: number;
  /** The URL of the primary or the replica, without its password. */
  readonly database: string;
  /** Why it failed, if it did. */
  readonly error?: Error;
}

export type QueryListener = (event: QueryEvent) => void;

const queries = channel('storm:query');

/** Whether DEBUG names Storm, in the list that the `debug` package reads. */
function debugging(): boolean {
  const names = (process.env['DEBUG'] ?? '').split(/[\s,]+/);
  return (
    names.some((name) => /^(?:\*|storm|storm:?\*)$/.test(name)) &&
    !names.some((name) => name.startsWith('-storm'))
  );
}

/** Tells `onQuery`, the diagnostics channel and the log of each statement. */
export class Tracer {
  readonly #database: string;
  readonly #onQuery: QueryListener | undefined;
  readonly #logs = debugging();

  constructor(database: string, onQuery: QueryListener | undefined) {
    this.#database = database;
    this.#onQuery = onQuery;
  }

  get heard(): boolean {
    return this.#onQuery !== undefined || this.#logs || queries.hasSubscribers;
  }

  report({ sql, parameters }: Shown, start: number, error?: Error): void {
    const event = {
      sql,
      parameters,
      durationMs: performance.now() - start,
      database: this.#database,
      ...(error && { error }),
    };
    queries.publish(event);
    if (this.#logs) {
      const shown = inspect(parameters, {
        breakLength: Infinity,
        compact: true,
        maxArrayLength: 50,
        maxStringLength: 200,
      });
      process.stderr.write(
        `storm ${sql} ${shown} ${event.durationMs.toFixed(1)} ms${error ? ` ${error.name}` : ''}\n`,
      );
    }
    // The statement has run, so the listener's fault must not make it look as if it had failed.
    const warn = (fault: unknown): void =>
      process.emitWarning(`onQuery threw: ${messageOf(fault)}`, 'StormWarning');
    try {
      const result: unknown = this.#onQuery?.(event);
      if (result instanceof Promise) result.catch(warn);
    } catch (fault) {
      warn(fault);
    }
  }
}
