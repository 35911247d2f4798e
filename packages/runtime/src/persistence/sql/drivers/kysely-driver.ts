import { CompiledQuery, type Kysely } from 'kysely';
import type { Dialect } from '../../../dialects/dialect.js';
import type { Connection, Driver, DriverOptions } from '../driver.js';
import { noFreeConnection } from './connect-errors.js';

const LABEL = "the application's Kysely instance";

/** Borrows connections from the application's own Kysely instance, which stays the application's to destroy. */
export function borrowFromKysely(
  instance: Kysely<unknown>,
  dialect: Dialect,
  options: DriverOptions,
): Driver {
  const acquire = (): Promise<Connection> =>
    new Promise((resolve, reject) => {
      let late = false;
      const timer = setTimeout(() => {
        late = true;
        reject(noFreeConnection(LABEL, options));
      }, options.acquireTimeoutMs);
      // Kysely lends a connection for as long as a callback runs, so this one runs until the release.
      const lend = async (single: Kysely<unknown>): Promise<void> => {
        clearTimeout(timer);
        if (!late) await new Promise<void>((release) => resolve(connectionOver(single, dialect, release)));
      };
      instance
        .withoutPlugins()
        .connection()
        .execute(lend)
        .finally(() => clearTimeout(timer))
        .catch(reject);
    });

  return { foreign: true, busy: false, label: LABEL, acquire, close: () => {} };
}

function connectionOver(single: Kysely<unknown>, dialect: Dialect, release: () => void): Connection {
  return {
    async run({ sql, kind }, parameters) {
      const values = parameters.map((value) => dialect.values.bindable?.(value) ?? value);
      const { rows, numAffectedRows, insertId } = await single.executeQuery<object>(
        CompiledQuery.raw(sql, values),
      );
      return {
        rows: kind === 'raw' ? rows : rows.map(Object.values),
        affected: Number(numAffectedRows ?? 0),
        insertId,
      };
    },
    inTransaction: () => undefined,
    release: () => release(),
  };
}
