import type { DialectName } from '../dialects/dialect.js';
import type { Driver, DriverOptions } from '../persistence/sql/driver.js';
import { openMysql } from '../persistence/sql/drivers/mysql-driver.js';
import { openPostgres } from '../persistence/sql/drivers/postgres-driver.js';
import { openSqlite } from '../persistence/sql/drivers/sqlite-driver.js';
import { cannotConnect } from '../persistence/sql/runner.js';
import type { Address } from './url.js';

const SERVERS: Partial<Record<DialectName, typeof openPostgres>> = {
  postgres: openPostgres,
  mysql: openMysql,
};

/** Loads the driver that an address needs, and opens it. */
export async function driverFor(
  address: Exclude<Address, { kind: 'volatile' }>,
  settings: DriverOptions,
): Promise<Driver> {
  try {
    if (address.kind === 'file') return await openSqlite(address.path, settings);
    return await SERVERS[address.dialect.name]!(address.url, address.label, settings);
  } catch (error) {
    throw cannotConnect(address.kind === 'file' ? `sqlite:${address.path}` : address.label, error);
  }
}
