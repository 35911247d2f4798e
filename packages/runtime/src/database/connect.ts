import type { Kysely } from 'kysely';
import { DataSource } from '../context/data-source.js';
import { sourceOf } from '../context/database-handle.js';
import { offerAsDefault } from '../context/default-source.js';
import { Replicas } from '../context/replicas.js';
import { dialectNamed } from '../dialects/index.js';
import { ConnectionError } from '../errors/errors.js';
import type { Persistence } from '../persistence/persistence.js';
import { LONGEST_DELAY_MS } from '../language/deadline.js';
import type { DriverOptions } from '../persistence/sql/driver.js';
import { borrowFromKysely } from '../persistence/sql/drivers/kysely-driver.js';
import { SqlPersistence } from '../persistence/sql/sql-persistence.js';
import { VOLATILE_WAIT_MS, VolatilePersistence } from '../persistence/volatile/volatile-persistence.js';
import type { KeyOptions } from '../urls/address.js';
import { parseUrl } from '../urls/parse-url.js';
import { checkedOptions, driverOptions, type Access, type ConnectOptions } from './connect-options.js';
import { Database, type UnknownTables } from './database.js';
import { driverFor } from './drivers.js';

const SILENCE_MS = 1000;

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
  const options = checkedOptions(given);
  const primary = await persistenceFor(options, 'write');
  try {
    return new Database<Tables>(new DataSource(primary, await replicasFor(options, primary)) as never);
  } catch (error) {
    await primary.close();
    throw error;
  }
}

/** One connection that cannot write. */
export async function openToRead(url: string): Promise<Database<never>> {
  return new Database<never>(
    new DataSource(await persistenceFor({ url, pool: { max: 1 } }, 'read')) as never,
  );
}

async function persistenceFor<Tables>(options: ConnectOptions<Tables>, access: Access): Promise<Persistence> {
  if ('kysely' in options) {
    if (typeof options.kysely?.withoutPlugins !== 'function')
      throw new ConnectionError('The kysely option must be a Kysely instance.');
    const dialect = dialectNamed(options.dialect);
    const driver = borrowFromKysely(
      options.kysely as Kysely<unknown>,
      dialect,
      driverOptions(options, {}, access),
    );
    return SqlPersistence.connected(dialect, driver, options.onQuery);
  }
  const address = parseUrl(options.url);
  const settings = driverOptions(options, address.kind === 'volatile' ? {} : address.options, access);
  if (address.kind === 'volatile')
    return new VolatilePersistence(address.dialect, options.pool?.acquireTimeoutMs ?? VOLATILE_WAIT_MS);
  const driver = await driverFor(address, settings);
  return SqlPersistence.connected(
    address.dialect,
    driver,
    options.onQuery,
    deadlineOf(settings, address.options),
  );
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
    if (address.kind !== 'volatile' && primary.runsSql && address.dialect.name === primary.dialect.name)
      return address;
    throw new ConnectionError(
      'A replica must be of the same engine as its primary, and neither can be volatile.',
    );
  });
  const home = parseUrl(options.url);
  const replicas: Persistence[] = [];
  for (const address of addresses) {
    // In another schema, a replica would return another table's rows.
    if (address.kind === 'server' && home.kind === 'server' && home.schemas) address.schemas ??= home.schemas;
    const settings = driverOptions(options, address.options, 'replica');
    const driver = await driverFor(address, settings);
    replicas.push(
      new SqlPersistence(primary.dialect, driver, options.onQuery, deadlineOf(settings, address.options)),
    );
  }
  return replicas.length > 0 ? new Replicas(replicas) : undefined;
}

/** A server ends a statement that runs too long, so one that is later still has gone silent. */
function deadlineOf(
  { statementTimeoutMs, replica }: DriverOptions,
  { answerTimeoutMs }: KeyOptions,
): number | undefined {
  if (!statementTimeoutMs || !(replica || answerTimeoutMs)) return undefined;
  return Math.min(Math.max(statementTimeoutMs, answerTimeoutMs ?? 0) + SILENCE_MS, LONGEST_DELAY_MS);
}
