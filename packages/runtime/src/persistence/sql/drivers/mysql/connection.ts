import type { Socket } from 'node:net';
import type Mysql from 'mysql2';
import { READ_ONLY } from '../../../../dialects/mysql.js';
import { isPlainObject } from '../../../../errors/options.js';
import { authorOf, control, NO_ROWS, type DriverOptions, type Result, type Statement } from '../../driver.js';
import { ServerConnection } from '../server/server-connection.js';
import { narrowed } from '../whole-numbers.js';
import { READ_VARIABLES, SessionVariables } from './session-variables.js';
import { setUpSession, type ServerFacts } from './set-up.js';

const IN_TRANSACTION = 1;
const LONGLONG = 8;
/** The server has no room for another prepared statement, or has lost this one, or cannot bring it up to date. */
const CANNOT_PREPARE = new Set([1461, 1243, 1615]);
const OUT_OF_SORT_MEMORY = 1038;
/** MySQL sorts whole JSON values in a buffer of 256 kB. It takes only as much of a larger one as it needs. */
const SORT_BUFFERS = [2 ** 24, 2 ** 28, 2 ** 32];

export class MysqlConnection extends ServerConnection {
  readonly #connection: Mysql.Connection;
  readonly #options: DriverOptions;
  readonly #resets: boolean;
  /** Undefined while hand-written SQL may have changed them. */
  #variables: SessionVariables | undefined;
  #inTransaction = false;
  #ranHandWritten = false;
  #needsReset = false;

  /** With `resets`, what hand-written SQL has set is gone before the next borrower's first statement. */
  constructor(socket: Socket, connection: Mysql.Connection, options: DriverOptions, resets: boolean) {
    super(socket);
    this.#connection = connection;
    this.#options = options;
    this.#resets = resets;
    connection.on('error', () => this.lost()).on('end', () => this.lost());
  }

  async setUp(): Promise<ServerFacts> {
    this.#variables = undefined;
    const facts = await setUpSession(this.#options, async (sql) => (await this.#send(control(sql), [])).rows);
    this.writable = facts.writable;
    return facts;
  }

  run(statement: Statement, parameters: readonly unknown[]): Promise<Result> {
    if (this.#needsReset) return this.#reset().then(() => this.run(statement, parameters));
    const author = authorOf(statement);
    if (!this.#variables && author !== 'user')
      return this.#readVariables().then(() => this.run(statement, parameters));
    const change = this.#variables?.switchTo(author);
    if (change) return this.#essential(change).then(() => this.run(statement, parameters));
    if (author === 'user') {
      this.#ranHandWritten = true;
      if (/^\W*(?:\d+\s*)?(?:set|call)\b/i.test(statement.sql)) this.#variables = undefined;
    }
    return this.#send(statement, parameters);
  }

  inTransaction(): boolean {
    return this.#inTransaction;
  }

  override release(broken: boolean): void {
    this.#needsReset = this.#resets && this.#ranHandWritten;
    super.release(broken);
  }

  protected sayGoodbye(): void {
    this.#connection.end(() => {});
  }

  async #readVariables(): Promise<void> {
    const { rows } = await this.#essential(READ_VARIABLES);
    this.#variables = new SessionVariables(rows[0] as Record<string, string>);
  }

  /** Without this statement, the session's variables are unknown. */
  #essential(sql: string): Promise<Result> {
    return this.#send(control(sql), []).catch((error) => {
      this.usable = false;
      throw error;
    });
  }

  async #reset(): Promise<void> {
    [this.#needsReset, this.#ranHandWritten] = [false, false];
    try {
      await new Promise<void>((resolve, reject) =>
        this.#connection.reset((error) => (error ? reject(error) : resolve())),
      );
      await this.setUp();
    } catch (error) {
      this.usable = false;
      throw error;
    }
  }

  #send(statement: Statement, parameters: readonly unknown[], mayPrepare = true, sorts = 0): Promise<Result> {
    const { kind, prepare } = statement;
    const sql =
      sorts === 0
        ? statement.sql
        : statement.sql.replace(
            /^\s*select\b/i,
            `$& /*+ set_var(sort_buffer_size = ${SORT_BUFFERS[sorts - 1]}) */`,
          );
    const options =
      kind === 'model' || kind === 'named' ? { sql, rowsAsArray: true, dateStrings: true } : { sql };
    const handWritten = kind === 'raw' || kind === 'named';
    // Hand-written SQL has its values bound by the server, unless one is a list, which only the driver can spread.
    const bindable = handWritten
      ? parameters.length > 0 && parameters.length <= 65_535 && !parameters.some(Array.isArray)
      : prepare && this.#options.prepare;
    const bound = bindable && mayPrepare;
    return new Promise((resolve, reject) => {
      const done = (
        error: Mysql.QueryError | null,
        answer: Mysql.QueryResult,
        columns: Mysql.FieldPacket[],
      ): void => {
        const errno = error?.errno ?? 0;
        const unprepared = bound && CANNOT_PREPARE.has(errno);
        // The server binds only to a statement that it has prepared.
        if (bound && (unprepared || !this.#options.prepare)) this.#connection.unprepare(options as never);
        if (unprepared) return resolve(this.#send(statement, parameters, false, sorts));
        if (errno === OUT_OF_SORT_MEMORY && sorts < SORT_BUFFERS.length && /^\s*select\b/i.test(sql))
          return resolve(this.#send(statement, parameters, mayPrepare, sorts + 1));
        if (READ_ONLY.has(errno) && !this.#options.readOnly) this.lender?.replaceAll();
        // Errors and rows carry no status, and DDL that fails, or ANALYZE, has committed all the same.
        const doubtful =
          handWritten &&
          this.#inTransaction &&
          (error ? !error.fatal : Array.isArray(answer) && !/^[\s(]*(?:select|with)\b/i.test(sql));
        if (doubtful) this.#send(control('do 0'), []).then(() => settle(error, answer, columns), reject);
        else settle(error, answer, columns);
      };
      const settle = (error: Error | null, answer: Mysql.QueryResult, columns: Mysql.FieldPacket[]): void => {
        if (error) reject(error);
        else if (!Array.isArray(answer)) resolve(this.#written(answer));
        else
          resolve({
            rows: kind === 'raw' ? withBigints(answer, columns) : answer,
            ...(handWritten && { columns: columns.flatMap((column) => column?.name ?? []) }),
            affected: 0,
            insertId: undefined,
          });
      };
      if (bound) this.#connection.execute(options, parameters as Mysql.ExecuteValues, done);
      else
        this.#connection.query(
          options,
          (bindable ? parameters.map(asBound) : parameters) as Mysql.QueryValues,
          done,
        );
    });
  }

  #written({ affectedRows, insertId, serverStatus }: Mysql.ResultSetHeader | Mysql.OkPacket): Result {
    this.#inTransaction = (serverStatus & IN_TRANSACTION) !== 0;
    return {
      rows: NO_ROWS,
      affected: affectedRows,
      insertId: insertId ? narrowed(String(insertId)) : undefined,
    };
  }
}

/** Bound, an object is its JSON. Written into the statement, it would become a list of assignments. */
function asBound(value: unknown): unknown {
  return isPlainObject(value) ? JSON.stringify(value) : value;
}

/** mysql2 answers text for the integers that a number cannot hold. */
function withBigints(rows: unknown[], columns: Mysql.FieldPacket[]): unknown[] {
  for (const { name } of columns.filter((column) => column?.columnType === LONGLONG)) {
    for (const row of rows as Record<string, unknown>[])
      if (typeof row[name] === 'string') row[name] = narrowed(row[name]);
  }
  return rows;
}
