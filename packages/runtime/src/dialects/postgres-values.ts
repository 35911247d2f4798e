import { sql } from 'kysely';
import { FOUR_CENTURIES, parseInstant } from '../fields/calendar.js';
import type { Field } from '../fields/field.js';
import { FOUR_BYTES, shortestSingle } from '../fields/float.js';
import type { Sql } from './dialect.js';

// How PostgreSQL's values are read. Storm's own driver has the server spell them in one way. The application's own
// Kysely instance cannot be made to, so there each is asked for in a form that no setting changes.

export function read(column: Sql, { definition: { type } }: Field, foreign: boolean): Sql {
  if (!foreign) return column;
  if (type === 'datetime' || type === 'date') return sql`to_json(${column}) #>> '{}'`;
  if (type !== 'float') return sql`${column}::text`;
  return sql`case when current_setting('extra_float_digits')::integer > 0 or ${column}::text ~ '[yN]$' then ${column}::text else to_char(${column}::float8, '9.9999999999999999EEEE') end`;
}

export function decoder({
  definition: { type, sqlType = '' },
}: Field): ((raw: unknown) => unknown) | undefined {
  if (type === 'binary') return (raw) => bytesOf(raw as string);
  if (type === 'float' && FOUR_BYTES.test(sqlType))
    return (raw) => (/^[ -]\d\.\d{16}e/.test(raw as string) ? shortestSingle(Number(raw)) : raw);
  return type === 'datetime' ? (raw) => withinCalendar(raw as string) : undefined;
}

/** Either form of `bytea_output`. */
function bytesOf(text: string): Buffer {
  if (text.startsWith('\\x')) return Buffer.from(text.slice(2), 'hex');
  const characters = text.replace(/\\([0-7]{3}|\\)/g, (_, escape: string) =>
    escape === '\\' ? escape : String.fromCharCode(parseInt(escape, 8)),
  );
  return Buffer.from(characters, 'latin1');
}

/** In a zone other than UTC, the first and the last instants fall in the years 1 BC and 10000. */
function withinCalendar(text: string): string {
  const [year, cycles] = text.startsWith('10000-')
    ? ['9600', 1]
    : /^0001-.* BC$/.test(text)
      ? ['0400', -1]
      : [];
  if (!year) return text;
  const instant = parseInstant(text.replace(/^\d+/, year).replace(' BC', ''));
  return instant === undefined ? text : new Date(instant + (cycles ?? 0) * FOUR_CENTURIES).toISOString();
}
