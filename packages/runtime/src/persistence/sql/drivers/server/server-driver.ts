import type { Dialect } from '../../../../dialects/dialect.js';
import type { ServerAddress } from '../../../../urls/address.js';
import type { Driver, DriverOptions } from '../../driver.js';
import { noFreeConnection } from '../connect-errors.js';
import { Connector, type OpenHost } from './connector.js';
import { Pool } from './pool.js';

/** What differs between the kinds of server. */
export interface ServerKind {
  readonly openHost: OpenHost;
  readonly idleMs: number | undefined;
  /** The dialect of the very server that has answered. */
  readonly dialect?: () => Dialect | undefined;
}

export function serverDriver(address: ServerAddress, options: DriverOptions, kind: ServerKind): Driver {
  const { label } = address;
  const { open } = new Connector(address, options, kind.openHost);
  const pool = new Pool({
    max: options.max,
    idleMs: kind.idleMs,
    patience: { ms: options.acquireTimeoutMs, error: () => noFreeConnection(label, options) },
    open,
  });
  return {
    foreign: false,
    busy: false,
    label,
    schema: address.schemas?.find((name) => name !== '$user'),
    dialect: () => kind.dialect?.(),
    acquire: () => pool.acquire(),
    async acquireExtra() {
      const connection = await open();
      connection.lender = {
        takeBack: (_, broken) => void connection.close(broken),
        forget: () => {},
        replaceAll: () => {},
      };
      return connection;
    },
    close: () => pool.close(),
  };
}
