import { CompiledQuery, type Kysely } from 'kysely';
import type { Dialect } from '../../../dialects/dialect.js';
import type { Connection, Driver, DriverOptions } from '../driver.js';
import { inTime, type Borrow } from './waiting.js';

const LABEL = "the application's Kysely instance";

/** Borrows connections from the application's own Kysely instance, which stays the application's to destroy. */
export function borrowFromKysely(
  instance: Kysely<unknown>,
  dialect: Dialect,
  options: DriverOptions,
): Driver {
  // Kysely lends a connection for as long as a callback runs, so this one runs until the release.
  const borrow: Borrow = (lend, fail) =>
    void instance
      .withoutPlugins()
      .connection()
      .execute((single) => new Promise<void>((release) => lend(connectionOver(single, dialect, release))))
      .catch(fail);

  return {
    foreign: true,
    busy: false,
    label: LABEL,
    acquire: () => inTime(LABEL, options, borrow),
    close: () => {},
  };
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
