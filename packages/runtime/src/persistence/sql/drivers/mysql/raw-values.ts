import type Mysql from 'mysql2';
import { parseInstant } from '../../../../fields/calendar.js';
import { narrowed } from '../whole-numbers.js';

const [TIMESTAMP, LONGLONG, DATETIME] = [7, 8, 12];

/** mysql2's own Dates put the years before 100 in another century. A zero date is an invalid Date, as it is there. */
const toDate = (text: string): Date => new Date(parseInstant(text) ?? NaN);

/** mysql2 returns text for the integers that a number cannot hold, and is told to for instants. */
const READERS = new Map<number | undefined, (text: string) => unknown>([
  [LONGLONG, narrowed],
  [TIMESTAMP, toDate],
  [DATETIME, toDate],
]);

type Columns = readonly (Mysql.FieldPacket | Columns | undefined)[];

/** Gives the rows of hand-written SQL their bigints and Dates, in place. A CALL has a list of columns for each of its results. */
export function withRawValues(rows: unknown[], columns: Columns): unknown[] {
  const fields = new Map<string, Mysql.FieldPacket>();
  columns.forEach((column, n) => {
    if (Array.isArray(column)) withRawValues(rows[n] as unknown[], column as Columns);
    // Of two columns with one name, a row has the last.
    else if (column) fields.set((column as Mysql.FieldPacket).name, column as Mysql.FieldPacket);
  });
  for (const [name, { columnType }] of fields) {
    const read = READERS.get(columnType);
    if (!read) continue;
    for (const row of rows as Record<string, unknown>[])
      if (typeof row[name] === 'string') row[name] = read(row[name]);
  }
  return rows;
}
