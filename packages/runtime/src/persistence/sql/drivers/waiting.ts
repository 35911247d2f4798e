import { ConnectionError } from '../../../errors/errors.js';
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
export async function setUp(connection: Connection, ...statements: string[]): Promise<Connection> {
  try {
    for (const statement of statements) await connection.run(control(statement), []);
    return connection;
  } catch (error) {
    connection.release(true);
    throw error;
  }
}

/** Gives up on a pool that lends nothing in time. A connection that comes late goes straight back. */
export function inTime(
  pending: Promise<Connection>,
  label: string,
  options: DriverOptions,
): Promise<Connection> {
  return new Promise((resolve, reject) => {
    let late = false;
    const timer = setTimeout(() => {
      late = true;
      reject(noFreeConnection(label, options));
    }, options.acquireTimeoutMs);
    pending.then(
      (connection) => {
        clearTimeout(timer);
        if (late) connection.release(false);
        else resolve(connection);
      },
      (error: Error) => {
        clearTimeout(timer);
        reject(error);
      },
    );
  });
}
