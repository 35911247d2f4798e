import type Mysql from 'mysql2';
import { isPlainObject } from '../../../../errors/options.js';
import type { Statement } from '../../driver.js';

/** The server has no room for another prepared statement, or has lost this one, or cannot bring it up to date. */
const CANNOT_PREPARE = new Set([1461, 1243, 1615]);
const OUT_OF_SORT_MEMORY = 1038;
/** MySQL sorts whole JSON values in a buffer of 256 kB. It takes only as much of a larger one as it needs. */
const SORT_BUFFERS = [2 ** 24, 2 ** 28, 2 ** 32];
const SELECT = /^\s*select\b/i;
/** Any other statement may hold several, and prepare some itself after the first have run. */
const SINGLE = /^[\s(]*(?:select|insert|update|delete|replace|with)\b/i;

export interface Answer {
  readonly error: Mysql.QueryError | null;
  readonly result: Mysql.QueryResult;
  readonly columns: Mysql.FieldPacket[];
}

type Done = (answer: Answer) => void;

/** Sends statements, prepared where that is worth it or needed. It sends one again only if the server has run none of it. */
export class Sender {
  readonly #connection: Mysql.Connection;
  readonly #keepsPrepared: boolean;

  constructor(connection: Mysql.Connection, keepsPrepared: boolean) {
    this.#connection = connection;
    this.#keepsPrepared = keepsPrepared;
  }

  send(
    statement: Statement,
    parameters: readonly unknown[],
    done: Done,
    buffers: readonly number[] = SORT_BUFFERS,
    sql: string = statement.sql,
  ): void {
    const { kind, prepare } = statement;
    const options = { sql, rowsAsArray: kind === 'model' || kind === 'named' };
    const finish: Done = (answer) => {
      if (answer.error?.errno !== OUT_OF_SORT_MEMORY || buffers.length === 0 || !SELECT.test(sql))
        return done(answer);
      const hinted = statement.sql.replace(SELECT, `$& /*+ set_var(sort_buffer_size = ${buffers[0]}) */`);
      this.send(statement, parameters, done, buffers.slice(1), hinted);
    };
    // Hand-written SQL has its values bound by the server, unless one is a list, which only the driver can spread.
    const bound =
      kind === 'raw' || kind === 'named'
        ? parameters.length > 0 && parameters.length <= 65_535 && !parameters.some(Array.isArray)
        : prepare && this.#keepsPrepared;
    if (bound) this.#execute(options, parameters, finish);
    else this.#query(options, parameters, finish);
  }

  #execute(options: Mysql.QueryOptions, parameters: readonly unknown[], done: Done): void {
    const executed = (
      error: Mysql.QueryError | null,
      result: Mysql.QueryResult,
      columns: Mysql.FieldPacket[],
    ): void => {
      const refused = CANNOT_PREPARE.has(error?.errno ?? 0);
      // The server binds only to a statement that it has prepared. This returns the statement, if there was one.
      const wasPrepared: unknown =
        (refused || !this.#keepsPrepared) && this.#connection.unprepare(options as never);
      if (refused && (!wasPrepared || SINGLE.test(options.sql)))
        this.#query(options, parameters.map(asBound), done);
      else done({ error, result, columns });
    };
    orFailing(done, () => this.#connection.execute(options, parameters as Mysql.ExecuteValues, executed));
  }

  #query(options: Mysql.QueryOptions, parameters: readonly unknown[], done: Done): void {
    orFailing(done, () =>
      this.#connection.query(options, parameters as Mysql.QueryValues, (error, result, columns) =>
        done({ error, result, columns }),
      ),
    );
  }
}

/** mysql2 throws for a value that it cannot send, and in one of its callbacks that would end the process. */
function orFailing(done: Done, send: () => unknown): void {
  try {
    send();
  } catch (error) {
    done({ error: error as Mysql.QueryError, result: [], columns: [] });
  }
}

/** Bound, an object is its JSON. Written into the statement, it would become a list of assignments. */
function asBound(value: unknown): unknown {
  return isPlainObject(value) ? JSON.stringify(value) : value;
}
