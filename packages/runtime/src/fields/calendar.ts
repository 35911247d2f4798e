export const DAY = 86_400_000;
export const FIRST_INSTANT = Date.parse('0001-01-01T00:00:00.000Z');
export const LAST_INSTANT = Date.parse('9999-12-31T23:59:59.999Z');

const INSTANT =
  /^(\d{4})-(\d\d)-(\d\d)(?:[T ](\d\d):(\d\d)(?::(\d\d)(?:\.(\d{1,9}))?)? ?(?:Z|UTC|([+-])(\d\d)(?::?(\d\d)(?::(\d\d))?)?)?)?$/;
/** The calendar repeats after this many milliseconds. */
export const FOUR_CENTURIES: number = 146_097 * DAY;

/** MySQL lets old rows hold a zero for the whole date, its month or its day. */
export function isZeroDate(text: string): boolean {
  return /^\d{4}-(?:00-\d\d|\d\d-00)/.test(text);
}

/** Reads ISO 8601 and the SQL spellings of an instant, to the millisecond. With no zone it is UTC. */
export function parseInstant(text: string): number | undefined {
  const parts = INSTANT.exec(text);
  if (!parts) return undefined;
  const part = (index: number): number => Number(parts[index] ?? 0);
  // Date.UTC reads the years 0 to 99 as 1900 to 1999; the calendar repeats every 400 years.
  const [year, month, day] = [part(1) + 400, part(2), part(3)];
  const midnight = Date.UTC(year, month - 1, day);
  if (month < 1 || month > 12 || day < 1 || midnight >= Date.UTC(year, month, 1)) return undefined;
  if (part(4) > 23 || part(5) > 59 || part(6) > 59 || part(9) > 23 || part(10) > 59) return undefined;
  const seconds = part(4) * 3600 + part(5) * 60 + part(6);
  const offset = (part(9) * 3600 + part(10) * 60 + part(11)) * (parts[8] === '-' ? -1 : 1);
  const milliseconds = Number((parts[7] ?? '').padEnd(3, '0').slice(0, 3));
  return midnight - FOUR_CENTURIES + (seconds - offset) * 1000 + milliseconds;
}

/** The `n`th day or second of fixtures counts from here. */
export const FIXTURE_EPOCH = Date.UTC(1999, 11, 31);
