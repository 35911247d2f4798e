import { ConnectionError } from '../../../errors/errors.js';
import type { Awaitable } from '../../../language/awaitable.js';
import { control, type Connection, type DriverOptions } from '../driver.js';

export function noFreeConnection(label: string, { max, acquireTimeoutMs }: DriverOptions): ConnectionError {
  const busy =
    max === 1
      ? 'its only connection is busy'
      : `all ${max} connections are busy, or the server does not answer`;
  return new ConnectionError(
    `Waited ${acquireTimeoutMs} ms for ${label}: ${busy}. Look for a transaction that waits on work outside itself, or raise pool.max or pool.acquireTimeoutMs.`,
  );
}

/** Runs a new connection's settings. One that fails them is closed. */
export async function setUp(
  connection: Connection,
  ...steps: (string | ((connection: Connection) => Promise<void>))[]
): Promise<Connection> {
  try {
    for (const step of steps)
      await (typeof step === 'string' ? connection.run(control(step), []) : step(connection));
    return connection;
  } catch (error) {
    connection.release(true);
    throw error;
  }
}

/** Asks a pool for a connection. A new one is lent as a promise, while its settings run. */
export type Borrow = (
  lend: (connection: Awaitable<Connection>) => void,
  fail: (error: Error) => void,
) => void;

/** Gives up on a pool that lends nothing in time. A connection that comes late goes straight back. */
export function inTime(label: string, options: DriverOptions, borrow: Borrow): Promise<Connection> {
  return new Promise((resolve, reject) => {
    let late = false;
    const timer = setTimeout(() => {
      late = true;
      reject(noFreeConnection(label, options));
    }, options.acquireTimeoutMs);
    const fail = (error: Error): void => {
      clearTimeout(timer);
      reject(error);
    };
    const lend = (connection: Awaitable<Connection>): void => {
      if (connection instanceof Promise) return void connection.then(lend, fail);
      clearTimeout(timer);
      if (late) connection.release(false);
      else resolve(connection);
    };
    try {
      borrow(lend, fail);
    } catch (error) {
      fail(error as Error);
    }
  });
}
