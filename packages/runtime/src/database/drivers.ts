import type { Driver, DriverOptions } from '../persistence/sql/driver.js';
import { cannotConnect } from '../persistence/sql/drivers/connect-errors.js';
import { openMysql } from '../persistence/sql/drivers/mysql/driver.js';
import { openPostgres } from '../persistence/sql/drivers/postgres/driver.js';
import { openSqlite } from '../persistence/sql/drivers/sqlite/driver.js';
import type { FileAddress, ServerAddress } from '../urls/address.js';

/** Loads the driver that an address needs, and opens it. */
export async function driverFor(
  address: ServerAddress | FileAddress,
  options: DriverOptions,
): Promise<Driver> {
  try {
    if (address.kind === 'file') return await openSqlite(address, options);
    return await (address.dialect.name === 'postgres' ? openPostgres : openMysql)(address, options);
  } catch (error) {
    throw cannotConnect(address.label, error);
  }
}
