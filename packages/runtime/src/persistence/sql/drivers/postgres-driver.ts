import { createHash } from 'node:crypto';
import type Pg from 'pg';
import type { DriverError } from '../../../dialects/dialect.js';
import { inUtc } from '../../../dialects/postgres.js';
import type { Connection, Driver, DriverOptions, Result, Statement } from '../driver.js';
import { loadDriver } from './load-driver.js';
import { textQueryClass, type Done, type TextQueryClass } from './postgres-text-query.js';
import { inTime, setUp } from './waiting.js';
import { narrowed } from './whole-numbers.js';

/** The server keeps each prepared statement for as long as its connection lives. */
const PREPARED = 500;
const [INT8, DATE, TIMESTAMP] = [20, 1082, 1114];

const asText = (text: string): string => text;
const TEXT_TYPES = { getTypeParser: () => asText } as Pg.CustomTypesConfig;

/** pg's own parsers, but for those that would answer digits as text or read a value in the process's zone. */
function rawTypes(pg: typeof Pg): Pg.CustomTypesConfig {
  const parseInstant = pg.types.getTypeParser(pg.types.builtins.TIMESTAMPTZ) as (text: string) => unknown;
  const own = new Map<number, (text: string) => unknown>([
    [INT8, narrowed],
    [DATE, asText],
    [TIMESTAMP, (text) => parseInstant(text.replace(/^(\S+ \S+)/, '$1+00'))],
  ]);
  return {
    getTypeParser: (oid: number): unknown => own.get(oid) ?? pg.types.getTypeParser(oid),
  };
}

/** What a statement fails with, before it runs, when a column's type has changed since it was prepared. */
function isOutdated(error: DriverError | null | undefined): boolean {
  return error?.routine === 'RevalidateCachedQuery' || error?.code === '42804' || error?.code === '42883';
}

/** A pooler lets clients share a server's statements, so one name must never stand for two of them. */
function statementName(sql: string, types: string | undefined, alterations: number): string {
  const digest = createHash('sha256').update(JSON.stringify([sql, types, alterations]));
  return `storm_${digest.digest('hex').slice(0, 32)}`;
}

/** What the connections of one pool share. */
interface Shared {
  readonly prepares: boolean;
  readonly TextQuery: TextQueryClass;
  /** How many tables have been altered through the pool. What was prepared before may have outdated parameters. */
  alterations: number;
}

class PostgresConnection implements Connection {
  readonly #client: Pg.PoolClient;
  readonly #names = new Map<string, { readonly types: string | undefined; readonly name: string }>();
  readonly #shared: Shared;
  #alterations: number;
  #prepared = 0;
  #stale = false;

  constructor(client: Pg.PoolClient, shared: Shared) {
    this.#shared = shared;
    this.#alterations = shared.alterations;
    this.#client = client;
    // pg also emits a lost connection as an event, which would end the process if nothing listened.
    client.on('error', () => (this.#stale = true));
  }

  run(statement: Statement, parameters: readonly unknown[]): Promise<Result> {
    const { sql, kind, prepare } = statement;
    const values = prepare ? (parameters as unknown[]) : parameters.map(inUtc);
    const [name, alone] = [this.#nameOf(statement), !this.inTransaction()];
    return new Promise((resolve, reject) => {
      const done: Done = (error, result) => {
        const outdated = name !== undefined && isOutdated(error);
        if (outdated) this.#stale = true;
        if (outdated && alone) return resolve(this.run({ ...statement, prepare: false }, parameters));
        if (error) return reject(error);
        if (result.command === 'ALTER') this.#shared.alterations++;
        const affected = result.command === 'SELECT' ? 0 : (result.rowCount ?? 0);
        resolve(
          own
            ? { rows: own.textRows, affected, insertId: undefined }
            : {
                rows: result.rows,
                columns: result.fields.map(({ name }) => name),
                affected,
                insertId: undefined,
              },
        );
      };
      const own =
        kind === 'model' || kind === 'control'
          ? new this.#shared.TextQuery(sql, name, values, done)
          : undefined;
      if (own) return void this.#client.query(own);
      // The simple protocol would run a second statement that came after a semicolon.
      const config = {
        text: sql,
        values,
        queryMode: 'extended',
        ...(kind === 'named' && { rowMode: 'array', types: TEXT_TYPES }),
      };
      this.#client.query(config, done);
    });
  }

  inTransaction(): boolean {
    return this.#client.getTransactionStatus() !== 'I';
  }

  release(broken: boolean): void {
    this.#client.release(broken || this.#stale);
  }

  #nameOf({ sql, types, prepare }: Statement): string | undefined {
    if (!prepare || !this.#shared.prepares) return undefined;
    if (this.#alterations !== this.#shared.alterations) {
      this.#alterations = this.#shared.alterations;
      this.#names.clear();
      // Only a new connection gets the room of those statements back.
      this.#stale ||= this.#prepared > PREPARED / 2;
    }
    const known = this.#names.get(sql);
    if (known && known.types === types) return known.name;
    if (this.#prepared >= PREPARED) return undefined;
    this.#prepared++;
    const name = statementName(sql, types, this.#alterations);
    this.#names.set(sql, { types, name });
    return name;
  }
}

export async function openPostgres(url: string, label: string, options: DriverOptions): Promise<Driver> {
  const pg = await loadDriver<typeof Pg>('pg', 'PostgreSQL');
  // Without a limit, a connection to a host that never answers would keep its place in the pool. Given to the
  // pool, the limit would also start a timer for every query.
  class Client extends pg.Client {
    constructor(config?: Pg.ClientConfig) {
      super({ ...config, connectionTimeoutMillis: Math.min(options.acquireTimeoutMs + 1000, 2 ** 31 - 1) });
    }
  }
  const pool = new pg.Pool({
    connectionString: url,
    max: options.max,
    types: rawTypes(pg),
    allowExitOnIdle: true,
    keepAlive: true,
    keepAliveInitialDelayMillis: 10_000,
    Client,
  });
  // An idle connection that is lost is dropped by the pool; the next query opens another.
  pool.on('error', () => {});
  const connections = new WeakMap<Pg.PoolClient, PostgresConnection>();
  const { readOnly, statementTimeoutMs } = options;
  const setup = [
    ...(readOnly ? ['set default_transaction_read_only = on'] : []),
    ...(statementTimeoutMs ? [`set statement_timeout = ${statementTimeoutMs}`] : []),
  ];
  const shared = { prepares: options.prepare, TextQuery: textQueryClass(pg), alterations: 0 };
  const adopt = (client: Pg.PoolClient): Promise<Connection> => {
    const connection = new PostgresConnection(client, shared);
    connections.set(client, connection);
    return setUp(connection, ...setup);
  };
  return {
    foreign: false,
    busy: false,
    label,
    acquire: () =>
      inTime(label, options, (lend, fail) =>
        pool.connect((error, client) =>
          error ? fail(error) : lend(connections.get(client!) ?? adopt(client!)),
        ),
      ),
    close: () => pool.end(),
  };
}
