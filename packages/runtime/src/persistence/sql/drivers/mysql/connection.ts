import type { Socket } from 'node:net';
import type Mysql from 'mysql2';
import { isReadOnlyError } from '../../../../dialects/mysql.js';
import { authorOf, control, NO_ROWS, type DriverOptions, type Result, type Statement } from '../../driver.js';
import { ServerConnection } from '../server/server-connection.js';
import { narrowed } from '../whole-numbers.js';
import { withRawValues } from './raw-values.js';
import { READ_VARIABLES, SessionVariables } from './session-variables.js';
import { setUpSession, type ServerFacts } from './set-up.js';
import { Sender, type Answer } from './statements.js';

const [IN_TRANSACTION, AUTOCOMMIT] = [1, 2];
/** A SET or a CALL, after any comments or another statement, or in a comment that the server runs. */
const MAY_SET =
  /(?:^|;)(?:\s|\/\*(?!M?!)(?:[^*]|\*(?!\/))*\*\/|(?:--|#)[^\n]*\n|\/\*M?!\d*)*(?:set|call|execute|begin)\b/i;

export class MysqlConnection extends ServerConnection {
  readonly #connection: Mysql.Connection;
  readonly #sender: Sender;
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
    this.#sender = new Sender(connection, options.prepare);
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
      if (MAY_SET.test(statement.sql)) this.#variables = undefined;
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

  #send(statement: Statement, parameters: readonly unknown[]): Promise<Result> {
    return new Promise((resolve, reject) =>
      this.#sender.send(statement, parameters, (answer) => {
        const { error } = answer;
        const settle = (): void => (error ? reject(error) : resolve(this.#resultOf(statement, answer)));
        if (error && isReadOnlyError(error) && !this.#options.readOnly) this.refusedWrite();
        if (this.#mayHaveCommitted(statement, answer))
          this.#send(control('do 0'), []).then(settle).catch(reject);
        else settle();
      }),
    );
  }

  /** Errors and rows carry no status, and DDL that fails, or ANALYZE, has committed all the same. */
  #mayHaveCommitted({ kind, sql }: Statement, { error, result }: Answer): boolean {
    if (!this.#inTransaction || kind === 'model' || kind === 'control') return false;
    return error ? !error.fatal : Array.isArray(result) && !/^[\s(]*(?:select|with)\b/i.test(sql);
  }

  #resultOf({ kind }: Statement, { result, columns }: Answer): Result {
    if (!Array.isArray(result)) return this.#written(result as Mysql.ResultSetHeader);
    return {
      rows: kind === 'raw' ? withRawValues(result, columns) : result,
      ...((kind === 'raw' || kind === 'named') && {
        columns: columns.flatMap((column) => column?.name ?? []),
      }),
      affected: 0,
      insertId: undefined,
    };
  }

  #written({ affectedRows, insertId, serverStatus, info }: Mysql.ResultSetHeader): Result {
    // Without autocommit, whatever comes next is in a transaction.
    this.#inTransaction = (serverStatus & (IN_TRANSACTION | AUTOCOMMIT)) !== AUTOCOMMIT;
    return {
      rows: NO_ROWS,
      affected: affectedRows,
      duplicates: info?.startsWith('Records') ? Number(/Duplicates: (\d+)/.exec(info)?.[1]) : undefined,
      insertId: insertId ? narrowed(String(insertId)) : undefined,
    };
  }
}
