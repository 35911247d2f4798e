import { DAY, parseInstant } from './calendar.js';
import type { FieldDefinition } from './field-type.js';

// How old applications keep instants: SQLite has no type for them, and other engines have several precisions.

/** What `storedAs` takes. */
export const STORED_AS =
  /^(?:epoch seconds|epoch milliseconds|julian day|YYYY-MM-DD(?:[ T]HH:MM(?::SS(?:\.S{1,9})?)?(?:Z| ?\+00(?::?00)?| UTC)?)?)$/;

const JULIAN_EPOCH = 2_440_587.5;
/** As seconds this is the year 5138, and as milliseconds 1973. */
const LARGEST_SECONDS = 1e11;

/** Reads text in any usual spelling, or a number, since one column may hold several. */
export function readInstant(raw: unknown, storedAs: string | undefined): number | undefined {
  const text = String(raw);
  if (!/^-?\d+(?:\.\d+)?$/.test(text)) return parseInstant(text);
  const number = Number(text);
  if (storedAs === 'julian day') return Math.round((number - JULIAN_EPOCH) * DAY);
  return Math.round(
    storedAs === 'epoch milliseconds' || Math.abs(number) >= LARGEST_SECONDS ? number : number * 1000,
  );
}

export function writeInstant(time: number, storedAs: string): string | number {
  if (storedAs === 'julian day') return time / DAY + JULIAN_EPOCH;
  if (storedAs.startsWith('epoch')) return storedAs === 'epoch seconds' ? time / 1000 : time;
  const digits = `${new Date(time).toISOString().slice(0, -1)}000000`;
  return storedAs.replace(/[YMDHS]/g, (_, place: number) => digits[place]!);
}

/** The digits of a second that the column keeps; undefined when only the engine knows. */
export function fractionDigits({ storedAs, sqlType }: FieldDefinition): number | undefined {
  if (storedAs !== undefined)
    return /milli|julian/.test(storedAs) ? 3 : Math.min(3, /\.(S+)/.exec(storedAs)?.[1]!.length ?? 0);
  if (sqlType === undefined) return 3;
  const digits = /^\w+\s*\((\d)\)/.exec(sqlType)?.[1];
  return digits === undefined ? (/^datetime$/i.test(sqlType) ? 0 : undefined) : Number(digits);
}

/** The milliseconds between two instants that the column can hold. */
export function stepOf(field: FieldDefinition): number {
  const { storedAs } = field;
  if (storedAs?.startsWith('YYYY') && !storedAs.includes('SS')) return storedAs.includes('HH') ? 60_000 : DAY;
  return 10 ** Math.max(0, 3 - (fractionDigits(field) ?? 3));
}

/** Whether the column may hold microseconds, which a Date does not show. */
export function isFinerThanDates(field: FieldDefinition): boolean {
  return field.type === 'datetime' && (fractionDigits(field) ?? 6) > 3;
}
