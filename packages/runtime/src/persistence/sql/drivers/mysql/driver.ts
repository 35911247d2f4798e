import type Mysql from 'mysql2';
import type { Dialect } from '../../../../dialects/dialect.js';
import { dialectOfServer } from '../../../../dialects/mysql-servers.js';
import type { ServerAddress } from '../../../../urls/address.js';
import type { Driver, DriverOptions } from '../../driver.js';
import { loadDriver } from '../load-driver.js';
import type { Attempt } from '../server/connector.js';
import { serverDriver } from '../server/server-driver.js';
import { MysqlConnection } from './connection.js';
import { logIn } from './login.js';

/** The server allows 16,382 prepared statements for all its clients together. */
const PREPARED = 250;

export async function openMysql(address: ServerAddress, options: DriverOptions): Promise<Driver> {
  const mysql = await loadDriver<typeof Mysql>('mysql2', 'MySQL or MariaDB');
  const { user = '', database = '', resetOnRelease = false } = address;
  const config: Mysql.ConnectionOptions = {
    ...address.driverOptions,
    user,
    database,
    charset: 'utf8mb4_general_ci',
    timezone: 'Z',
    supportBigNumbers: true,
    dateStrings: true,
    jsonStrings: true,
    maxPreparedStatements: PREPARED,
  };
  let dialect: Dialect | undefined;

  async function openHost(attempt: Attempt): Promise<MysqlConnection> {
    const login = await logIn(mysql, config, attempt);
    const connection = new MysqlConnection(login.socket, login.connection, options, resetOnRelease);
    const { version, clustered } = await connection.setUp();
    dialect = dialectOfServer(version, clustered);
    return connection;
  }

  return serverDriver(address, options, { openHost, idleMs: undefined, dialect: () => dialect });
}
