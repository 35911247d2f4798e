import type { Kysely } from 'kysely';
import { DataSource } from '../context/data-source.js';
import { sourceOf } from '../context/database-handle.js';
import { offerAsDefault } from '../context/default-source.js';
import { Replicas } from '../context/replicas.js';
import type { DialectName } from '../dialects/dialect.js';
import { dialectNamed } from '../dialects/index.js';
import { ConnectionError } from '../errors/errors.js';
import { checkOptions, isPlainObject } from '../errors/options.js';
import type { Persistence } from '../persistence/persistence.js';
import type { DriverOptions } from '../persistence/sql/driver.js';
import { borrowFromKysely } from '../persistence/sql/drivers/kysely-driver.js';
import { SqlPersistence } from '../persistence/sql/sql-persistence.js';
import type { QueryEvent } from '../persistence/sql/tracing.js';
import { VOLATILE_WAIT_MS, VolatilePersistence } from '../persistence/volatile/volatile-persistence.js';
import { countOf } from '../query/paging.js';
import { Database, type UnknownTables } from './database.js';
import { driverFor } from './drivers.js';
import { checkWork } from './scope.js';
import { parseUrl } from './url.js';

const SILENCE_MS = 1000;

interface CommonOptions {
  readonly pool?:
    | {
        /** The most connections to a server. The default is 10. */
        readonly max?: number | undefined;
        /** How long to wait for a free connection. The default is 30,000. */
        readonly acquireTimeoutMs?: number | undefined;
      }
    | undefined;
  /** Hears of each SQL statement after it has run. */
  readonly onQuery?: ((event: QueryEvent) => void) | undefined;
}

interface UrlOptions {
  readonly url: string;
  /** Copies of the database, which take the reads that are outside transactions, until a scope has written. */
  readonly replicas?: readonly string[] | undefined;
  /** How long a statement may run on a server. SQLite cannot be interrupted. */
  readonly statementTimeoutMs?: number | undefined;
  /** With false, the server keeps no prepared statements, as PgBouncer's transaction mode needs. */
  readonly prepare?: boolean | undefined;
}

/** What `connect` takes: a URL, or the application's own Kysely instance, which Storm never destroys. */
export type ConnectOptions<Tables = UnknownTables> = CommonOptions &
  (UrlOptions | { readonly kysely: Kysely<Tables>; readonly dialect: DialectName });

/** Opens a database. The first one is the models' default until it closes. */
export async function connect<Tables = UnknownTables>(
  options: string | ConnectOptions<Tables>,
): Promise<Database<Tables>> {
  const database = await open(options);
  offerAsDefault(sourceOf(database, 'connect'));
  return database;
}

/** `connect`, without becoming the default. */
export async function open<Tables = UnknownTables>(
  given: string | ConnectOptions<Tables>,
): Promise<Database<Tables>> {
  const options = (isPlainObject(given) ? given : { url: given }) as ConnectOptions<Tables>;
  checkOptions('connect', options, [
    ...('kysely' in options ? ['dialect'] : ['url', 'replicas', 'statementTimeoutMs', 'prepare']),
    'kysely',
    'pool',
    'onQuery',
  ]);
  checkOptions('connect, in pool', options.pool, ['max', 'acquireTimeoutMs']);
  if (options.onQuery !== undefined) checkWork('onQuery of connect', options.onQuery);
  const primary = await persistenceFor(options, false);
  try {
    return new Database<Tables>(new DataSource(primary, await replicasFor(options, primary)) as never);
  } catch (error) {
    await primary.close();
    throw error;
  }
}

/** They are not tried here, so that a dead one keeps no application from starting. */
async function replicasFor<Tables>(
  options: ConnectOptions<Tables>,
  primary: Persistence,
): Promise<Replicas | undefined> {
  if ('kysely' in options || options.replicas === undefined) return undefined;
  if (!Array.isArray(options.replicas)) throw new ConnectionError('The replicas option is a list of URLs.');
  const addresses = options.replicas.map((url) => {
    const address = parseUrl(url);
    if (address.kind !== 'volatile' && primary.runsSql && address.dialect === primary.dialect) return address;
    throw new ConnectionError(
      'A replica must be of the same engine as its primary, and neither can be volatile.',
    );
  });
  const settings = settingsOf(options, true);
  // A server ends a statement that runs too long, so one that is later still has gone silent.
  const deadlineMs =
    settings.statementTimeoutMs && Math.min(settings.statementTimeoutMs + SILENCE_MS, 2 ** 31 - 1);
  const replicas: Persistence[] = [];
  for (const address of addresses)
    replicas.push(
      new SqlPersistence(address.dialect, await driverFor(address, settings), options.onQuery, deadlineMs),
    );
  return replicas.length > 0 ? new Replicas(replicas) : undefined;
}

function settingsOf<Tables>(options: ConnectOptions<Tables>, readOnly: boolean): DriverOptions {
  const { max = 10, acquireTimeoutMs = 30_000 } = options.pool ?? {};
  const { statementTimeoutMs, prepare = true } = options as UrlOptions;
  if (typeof prepare !== 'boolean') throw new ConnectionError('The prepare option is true or false.');
  const delay = (name: string, ms: number): number => Math.min(countOf(undefined, name, ms, 1), 2 ** 31 - 1);
  return {
    readOnly,
    prepare,
    max: countOf(undefined, 'pool.max', max, 1),
    acquireTimeoutMs: delay('pool.acquireTimeoutMs', acquireTimeoutMs),
    statementTimeoutMs:
      statementTimeoutMs === undefined ? undefined : delay('statementTimeoutMs', statementTimeoutMs),
  };
}

/** One connection that cannot write. */
export async function openToRead(url: string): Promise<Database<never>> {
  return new Database<never>(new DataSource(await persistenceFor({ url, pool: { max: 1 } }, true)) as never);
}

async function persistenceFor<Tables>(
  options: ConnectOptions<Tables>,
  readOnly: boolean,
): Promise<Persistence> {
  const settings = settingsOf(options, readOnly);
  let persistence: SqlPersistence;
  if ('kysely' in options) {
    if (typeof options.kysely?.withoutPlugins !== 'function')
      throw new ConnectionError('The kysely option must be a Kysely instance.');
    const dialect = dialectNamed(options.dialect);
    persistence = new SqlPersistence(
      dialect,
      borrowFromKysely(options.kysely as Kysely<unknown>, dialect, settings),
      options.onQuery,
    );
  } else {
    const address = parseUrl(options.url);
    if (address.kind === 'volatile')
      return new VolatilePersistence(address.dialect, options.pool?.acquireTimeoutMs ?? VOLATILE_WAIT_MS);
    persistence = new SqlPersistence(address.dialect, await driverFor(address, settings), options.onQuery);
  }
  await persistence.verify();
  return persistence;
}
