import type Mysql from 'mysql2';
import type { DriverError } from '../../../dialects/dialect.js';
import {
  control,
  NO_ROWS,
  type Connection,
  type Driver,
  type DriverOptions,
  type Result,
  type Statement,
} from '../driver.js';
import { loadDriver } from './load-driver.js';
import { inTime, setUp } from './waiting.js';
import { narrowed } from './whole-numbers.js';

/** The server allows 16,382 prepared statements for all its clients together. */
const PREPARED = 250;
const IN_TRANSACTION = 1;
const LONGLONG = 8;

/** In UTC, TIMESTAMP columns read as DATETIME ones do. Outside strict mode, the server cuts values short in silence. */
const SETUP =
  "set time_zone = '+00:00', sql_mode = concat_ws(',', nullif(@@sql_mode, ''), 'STRICT_ALL_TABLES'), autocommit = 1";

/** MariaDB reads the first comment and MySQL the second, whose limit holds only for SELECT. */
function timeLimit(ms: number | undefined): string {
  return ms ? ` /*M! , max_statement_time = ${ms / 1000} */ /*!50708 , max_execution_time = ${ms} */` : '';
}

const SETTINGS =
  "show variables where variable_name in ('tx_isolation', 'transaction_isolation', 'log_bin', 'binlog_format')";

/**
 * Under MySQL's own default, what is read after a lock is still the transaction's old snapshot, and tests in memory
 * could not show that. A server that logs statements takes no write at this level, and keeps its own.
 */
async function readCommitted(connection: Connection): Promise<void> {
  const { rows } = await connection.run(control(SETTINGS), []);
  const values = (rows as { Value: string }[]).map(({ Value }) => Value);
  if (values.includes('REPEATABLE-READ') && !(values.includes('ON') && values.includes('STATEMENT')))
    await connection.run(control('set session transaction isolation level read committed'), []);
}

class MysqlConnection implements Connection {
  readonly #connection: Mysql.PoolConnection;
  readonly #prepares: boolean;
  #inTransaction = false;

  constructor(connection: Mysql.PoolConnection, prepares: boolean) {
    this.#prepares = prepares;
    this.#connection = connection;
  }

  run({ sql, kind, prepare }: Statement, parameters: readonly unknown[]): Promise<Result> {
    const options =
      kind === 'model' || kind === 'named' ? { sql, rowsAsArray: true, dateStrings: true } : { sql };
    const handWritten = kind === 'raw' || kind === 'named';
    // Hand-written SQL has its values bound by the server, unless one is a list, which only the driver can spread.
    const bound = handWritten
      ? parameters.length > 0 && parameters.length <= 65_535 && !parameters.some(Array.isArray)
      : prepare && this.#prepares;
    return new Promise((resolve, reject) => {
      const done = (error: Error | null, answer: Mysql.QueryResult, columns: Mysql.FieldPacket[]): void => {
        // The server binds only to a statement that it has prepared.
        if (handWritten && bound && !this.#prepares) this.#connection.unprepare(options as never);
        // Errors and rows carry no status, and DDL that fails, or ANALYZE, has committed all the same.
        const doubtful =
          handWritten &&
          this.#inTransaction &&
          (error
            ? !(error as DriverError).fatal
            : Array.isArray(answer) && !/^[\s(]*(?:select|with)\b/i.test(sql));
        if (doubtful) this.run(control('do 0'), []).then(() => settle(error, answer, columns), reject);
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
      else this.#connection.query(options, parameters as Mysql.QueryValues, done);
    });
  }

  inTransaction(): boolean {
    return this.#inTransaction;
  }

  release(broken: boolean): void {
    if (broken) this.#connection.destroy();
    else this.#connection.release();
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

/** mysql2 answers text for the integers that a number cannot hold. */
function withBigints(rows: unknown[], columns: Mysql.FieldPacket[]): unknown[] {
  for (const { name } of columns.filter((column) => column?.columnType === LONGLONG)) {
    for (const row of rows as Record<string, unknown>[])
      if (typeof row[name] === 'string') row[name] = narrowed(row[name]);
  }
  return rows;
}

export async function openMysql(url: string, label: string, options: DriverOptions): Promise<Driver> {
  const mysql = await loadDriver<typeof Mysql>('mysql2', 'MySQL or MariaDB');
  const pool = mysql.createPool({
    uri: url,
    connectionLimit: options.max,
    charset: 'utf8mb4_general_ci',
    timezone: 'Z',
    supportBigNumbers: true,
    dateStrings: ['DATE'],
    jsonStrings: true,
    maxPreparedStatements: PREPARED,
  });
  const connections = new WeakMap<Mysql.PoolConnection, MysqlConnection>();

  const adopt = (raw: Mysql.PoolConnection): Promise<Connection> => {
    const connection = new MysqlConnection(raw, options.prepare);
    connections.set(raw, connection);
    return setUp(
      connection,
      SETUP + timeLimit(options.statementTimeoutMs),
      readCommitted,
      ...(options.readOnly ? ['set session transaction read only'] : []),
    );
  };

  return {
    foreign: false,
    busy: false,
    label,
    acquire: () =>
      inTime(label, options, (lend, fail) =>
        pool.getConnection((error, raw) => (error ? fail(error) : lend(connections.get(raw) ?? adopt(raw)))),
      ),
    close: () => new Promise((resolve) => pool.end(() => resolve())),
  };
}
