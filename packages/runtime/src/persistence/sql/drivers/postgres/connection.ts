import type { Socket } from 'node:net';
import type Pg from 'pg';
import type { DriverError } from '../../../../dialects/dialect.js';
import { inUtc, quoted, textLiteral } from '../../../../dialects/postgres.js';
import { UnsupportedError } from '../../../../errors/errors.js';
import type { ServerAddress } from '../../../../urls/address.js';
import { authorOf, type DriverOptions, type Result, type Statement } from '../../driver.js';
import { ServerConnection } from '../server/server-connection.js';
import type { Pipeline, PipelineClass, RowForm, Step } from './pipeline.js';
import { PreparedStatements, unprepared, type Preparing } from './prepared-statements.js';
import { TEXT_TYPES } from './raw-types.js';
import { SessionSettings, WATCHED, type Assignment } from './session-settings.js';

/** What the connections of one pool share. */
export interface Shared extends Preparing {
  readonly Pipeline: PipelineClass;
  readonly options: DriverOptions;
  readonly address: ServerAddress;
}

const FORMS: Readonly<Record<Statement['kind'], RowForm>> = {
  control: 'none',
  model: 'text',
  named: { rowMode: 'array', types: TEXT_TYPES },
  raw: {},
};

/** Nothing may go before these: they must come first in their transaction, or run in one that has failed. */
const BARE = /^\s*(?:begin|commit|rollback|release|set\s+transaction)\b/i;
const NO_SUCH_STATEMENT = '26000';
const READ_ONLY = '25006';
/** VACUUM and the like, and a COMMIT in a procedure, refuse to share a transaction. */
const NEEDS_OWN_TRANSACTION = new Set(['25001', '2D000']);

/** Whether a statement that was prepared earlier, and has not begun to run, may have failed for its age. */
function mayBeOutdated({ code = '' }: DriverError): boolean {
  return /^(?:0A|22|26|42)/.test(code);
}

interface Answer {
  readonly error: (Error & DriverError) | null | undefined;
  readonly result: Pg.QueryResult;
  readonly pipeline: Pipeline;
}

export class PostgresConnection extends ServerConnection {
  readonly #client: Pg.Client;
  readonly #shared: Shared;
  readonly #prepared: PreparedStatements;
  readonly #settings = new SessionSettings();
  #running: Pipeline | undefined;
  /** Whether a pooler stands between, so that each transaction may get another session. */
  #pooled = true;
  /** What the options of `connect` ask for. */
  #asked: readonly Assignment[] = [];

  constructor(socket: Socket, client: Pg.Client, shared: Shared) {
    super(socket);
    this.#client = client;
    this.#shared = shared;
    this.#prepared = new PreparedStatements(shared);
    client.on('error', () => this.lost());
    client.connection
      .on('bindComplete', () => this.#running && (this.#running.bound = true))
      .on('parameterDescription', ({ dataTypeIDs }: { dataTypeIDs: number[] }) =>
        this.#prepared.described(dataTypeIDs),
      );
  }

  /** Finds out what kind of session this is, and gives it what the options of `connect` ask for. */
  async setUp(): Promise<void> {
    const { options, address } = this.#shared;
    const { schemas, settings = [] } = address;
    const [pid, readOnly, schema, ...values] = await this.#row(
      `select pg_backend_pid(), current_setting('transaction_read_only'), current_schema(), ${WATCHED.map((name) => `current_setting('${name}')`).join(', ')}`,
    );
    // A pooler makes up the process id that it gives at login.
    this.#pooled = Number(pid) !== (this.#client as { processID?: number }).processID;
    this.writable = readOnly === 'off';
    const asked = [...settings];
    if (schemas && !(schemas.length === 1 && schemas[0] === schema))
      asked.push(['search_path', schemas.map(quoted).join(', ')]);
    if (options.statementTimeoutMs) asked.push(['statement_timeout', String(options.statementTimeoutMs)]);
    if (options.readOnly)
      asked.push([this.#pooled ? 'transaction_read_only' : 'default_transaction_read_only', 'on']);
    this.#asked = asked;
    if (this.#pooled) return this.#settings.carry(asked);
    // Set to the values that they have, these no longer follow a reload of the server's configuration.
    await this.#set([...asked, ...WATCHED.map((name, n): Assignment => [name, values[n] as string])]);
    this.#settings.know(values);
  }

  run(statement: Statement, parameters: readonly unknown[]): Promise<Result> {
    return this.#run(
      statement,
      statement.prepare ? parameters : parameters.map(inUtc),
      statement.kind !== 'model' && BARE.test(statement.sql),
    );
  }

  inTransaction(): boolean {
    return this.#client.getTransactionStatus() !== 'I';
  }

  protected sayGoodbye(): void {
    this.#client.end(() => {});
  }

  #run(statement: Statement, values: readonly unknown[], bare: boolean): Promise<Result> {
    const { kind, types, prepare } = statement;
    const alone = !this.inTransaction();
    // The one control statement that is not bare makes a savepoint, which is to hold the session's own settings.
    const author = kind === 'control' ? 'user' : authorOf(statement);
    const adjustment = bare ? undefined : this.#settings.adjustment(author, !alone);
    const sql =
      kind === 'control' && statement.sql.startsWith('begin')
        ? statement.sql + this.#settings.afterBegin()
        : statement.sql;
    const first = adjustment && this.#step(adjustment.sql, undefined, adjustment.values, true);
    const main = this.#step(sql, types, values, prepare);
    return new Promise((resolve, reject) =>
      this.#send(first, main, FORMS[kind], (answer) => {
        const { error, pipeline } = answer;
        if (adjustment && pipeline.firstRow) this.#settings.adjusted(adjustment, pipeline.firstRow);
        if (!error) return resolve(this.#finish(statement, answer));
        this.#prepared.failed();
        if (error.code === READ_ONLY && !this.#shared.options.readOnly) this.refusedWrite();
        const failedStep = first && !pipeline.firstRow ? first : main;
        if (!failedStep.parse && !pipeline.bound && mayBeOutdated(error)) {
          this.#prepareAllAgain(error);
          if (alone) return resolve(this.#run(statement, values, bare));
        }
        const wasJoined = alone && first && kind === 'raw' && NEEDS_OWN_TRANSACTION.has(error.code ?? '');
        if (wasJoined) resolve(this.#runByItself(statement, values, error));
        else reject(error);
      }),
    );
  }

  /** For a statement that has refused to share its transaction with the settings. Only time limits can be done without. */
  async #runByItself(statement: Statement, values: readonly unknown[], cause: Error): Promise<Result> {
    if (this.#asked.every(([name]) => name.endsWith('_timeout'))) return this.#run(statement, values, true);
    throw new UnsupportedError(
      "This statement cannot run in a transaction, and through a pooler the URL's schema holds only in one. Connect directly, or set the role's search_path.",
      { cause },
    );
  }

  #step(sql: string, types: string | undefined, values: readonly unknown[], prepare: boolean): Step {
    return prepare && !this.#pooled ? this.#prepared.step(sql, types, values) : unprepared(sql, values);
  }

  #prepareAllAgain(error: { readonly code?: string; outdated?: boolean }): void {
    this.#shared.generation++;
    // Something that cannot be seen takes statements away, and would do so again.
    if (error.code === NO_SUCH_STATEMENT) this.#shared.allowed = false;
    // A value that a parameter refuses may simply be wrong, and other errors are not cured by trying again.
    if (/^(?:0A000|26000|42804|42883)$/.test(error.code ?? '')) error.outdated = true;
  }

  #finish(
    { kind, sql }: Statement,
    { result, pipeline: { tag, textRows } }: Answer,
  ): Result | Promise<Result> {
    const affected = result.command === 'SELECT' ? 0 : (result.rowCount ?? 0);
    if (kind === 'model') return { rows: textRows, affected, insertId: undefined };
    if (tag === 'ROLLBACK' || tag === 'COMMIT') this.#settings.ended();
    if (kind === 'control') return { rows: textRows, affected, insertId: undefined };

    if (tag.startsWith('ALTER')) this.#shared.generation++;
    if (/^(?:DEALLOCATE|DISCARD ALL)/.test(tag)) this.#prepared.forgetAll();
    const reset = /^(?:RESET|DISCARD ALL)/.test(tag);
    if (reset || /^(?:SET|DO|CALL)$/.test(tag) || /set_config/i.test(sql)) this.#settings.doubt();
    const answer = {
      rows: result.rows,
      columns: result.fields.map(({ name }) => name),
      affected,
      insertId: undefined,
    };
    const lost =
      reset || (tag === 'SET' && /\bdefault[\s;]*$/i.test(sql))
        ? this.#asked.filter(([name]) => new RegExp(`\\b(?:${name}|all)\\b`, 'i').test(sql))
        : [];
    return lost.length === 0 ? answer : this.#set(lost).then(() => answer);
  }

  /** Behind a pooler, only until the transaction ends. */
  #set(assignments: readonly Assignment[]): Promise<unknown> {
    const calls = assignments.map(
      ([name, value]) => `set_config('${name}', ${textLiteral(value)}, ${this.#pooled})`,
    );
    return this.#row(`select ${calls.join(', ')}`);
  }

  #send(first: Step | undefined, main: Step, form: RowForm, done: (answer: Answer) => void): void {
    const pipeline: Pipeline = new this.#shared.Pipeline(first, main, form, (error, result) => {
      this.#running = undefined;
      done({ error, result, pipeline });
    });
    this.#running = pipeline;
    this.#client.query(pipeline);
  }

  #row(sql: string): Promise<string[]> {
    return new Promise((resolve, reject) =>
      this.#send(undefined, unprepared(sql, []), 'text', ({ error, pipeline }) =>
        error ? reject(error) : resolve(pipeline.textRows[0] as string[]),
      ),
    );
  }
}
