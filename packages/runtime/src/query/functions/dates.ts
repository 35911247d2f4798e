import { sql } from 'kysely';
import { DAY, FIRST_INSTANT, parseInstant } from '../../fields/calendar.js';
import { Field } from '../../fields/field.js';
import { derive, orNull } from '../derived-field.js';
import { asLiteralOf, type Operand } from '../expressions/literal.js';
import { add } from './arithmetic.js';
import { asInstant, asInteger } from './conversions.js';
import { called, mistake, numeral, type Callable, type Operation, type Sql } from './definition.js';
import { DATE, DATETIME, describe, INTEGER } from './value-types.js';

const dateIn = (instant: number): string => new Date(instant).toISOString().slice(0, 10);

function asDate(what: string, operand: Operand): Field {
  const field = operand instanceof Field ? operand : asLiteralOf(DATETIME, operand);
  const { type } = field.definition;
  if (type === 'date') return field;
  if (type !== 'datetime')
    mistake(`${what} takes a date or a datetime, and ${field.name} is ${describe(field)}.`);
  return called(date, DATE, [asInstant(field)]);
}

/** The day of an instant, in UTC. */
export const date: Operation & Callable = {
  name: 'date',
  takes: [1, 1],
  resolve: (operand) => asDate('date()', operand),
  sql: {
    sqlite: (_, instant) => sql`date(${instant})`,
    postgres: (_, instant) => sql`(${instant} at time zone 'UTC')::date`,
    mysql: (_, instant) => sql`date(${instant})`,
  },
  evaluate: (_, instant: number) => dateIn(instant),
};

/** `start` and `length` place the part in a date's text. */
function datePart(name: 'year' | 'month' | 'day', start: number, length: number): Operation & Callable {
  const part: Operation & Callable = {
    name,
    takes: [1, 1],
    resolve: (operand) => called(part, INTEGER, [asDate(`${name}()`, operand)]),
    sql: {
      sqlite: (_, day) => sql`cast(substr(${day}, ${numeral(start + 1)}, ${numeral(length)}) as integer)`,
      postgres: (_, day) => sql`extract(${sql.raw(name)} from ${day})::integer`,
      mysql: (_, day) => sql`extract(${sql.raw(name)} from ${day})`,
    },
    evaluate: (_, day: string) => Number(day.slice(start, start + length)),
  };
  return part;
}

export const year: Operation & Callable = datePart('year', 0, 4);
export const month: Operation & Callable = datePart('month', 5, 2);
export const day: Operation & Callable = datePart('day', 8, 2);

const dayNumber = (text: string): number => (parseInstant(text) as number) / DAY;

/** From the first date to the second. Of a datetime it takes the date. */
export const daysBetween: Operation & Callable = {
  name: 'daysBetween',
  takes: [2, 2],
  resolve: (...operands) =>
    called(
      daysBetween,
      INTEGER,
      operands.map((operand) => asDate('daysBetween()', operand)),
    ),
  sql: {
    sqlite: (_, from, to) => sql`cast(julianday(${to}) - julianday(${from}) as integer)`,
    postgres: (_, from, to) => sql`(${to} - ${from})`,
    mysql: (_, from, to) => sql`datediff(${to}, ${from})`,
  },
  evaluate: (_, from: string, to: string) => dayNumber(to) - dayNumber(from),
};

const LAST_DAY = dayNumber('9999-12-31') - dayNumber('0001-01-01');

/** The day that is this many after the first of the calendar, or NULL beyond its end. */
const nthDay: Operation = {
  name: 'nthDay',
  cost: 2,
  sql: {
    sqlite: (_, count) => inCalendar(count, sql`date(julianday('0001-01-01') + ${count})`),
    postgres: (_, count) => inCalendar(count, sql`date '0001-01-01' + (${count})::integer`),
    mysql: (_, count) => inCalendar(count, sql`from_days(366 + ${count})`),
  },
  evaluate: (_, count: number | bigint) =>
    count >= 0 && count <= LAST_DAY ? dateIn(FIRST_INSTANT + Number(count) * DAY) : null,
};

function inCalendar(count: Sql, day: Sql): Sql {
  return sql`case when ${count} between 0 and ${numeral(LAST_DAY)} then ${day} end`;
}

/** A date. Of a datetime it takes the date first. */
export const addDays: Callable = {
  name: 'addDays',
  takes: [2, 2],
  resolve(start, days) {
    const passed = daysBetween.resolve({ kind: 'value', value: '0001-01-01' }, asDate('addDays()', start));
    return called(nthDay, orNull(DATE), [add.resolve(passed, asInteger('addDays()', days))]);
  },
};

/** From 1 for Monday to 7 for Sunday. */
export const weekday: Operation & Callable = {
  name: 'weekday',
  takes: [1, 1],
  resolve: (operand) => called(weekday, INTEGER, [asDate('weekday()', operand)]),
  sql: {
    sqlite: (_, day) => sql`((strftime('%w', ${day}) + 6) % 7 + 1)`,
    postgres: (_, day) => sql`extract(isodow from ${day})::integer`,
    mysql: (_, day) => sql`(weekday(${day}) + 1)`,
  },
  evaluate: (_, day: string) => new Date(dayNumber(day) * DAY).getUTCDay() || 7,
};

export const quarter: Operation & Callable = {
  name: 'quarter',
  takes: [1, 1],
  resolve: (operand) => called(quarter, INTEGER, [asDate('quarter()', operand)]),
  sql: {
    sqlite: (_, day) => sql`((substr(${day}, 6, 2) + 2) / 3)`,
    postgres: (_, day) => sql`extract(quarter from ${day})::integer`,
    mysql: (_, day) => sql`quarter(${day})`,
  },
  evaluate: (_, day: string) => Math.ceil(Number(day.slice(5, 7)) / 3),
};

// These read the process's clock, so a test can fake them.

export const now: Callable = {
  name: 'now',
  takes: [0, 0],
  resolve: () => derive('now()', DATETIME, { kind: 'value', value: Date.now() }),
};

export const today: Callable = {
  name: 'today',
  takes: [0, 0],
  resolve: () => derive('today()', DATE, { kind: 'value', value: dateIn(Date.now()) }),
};
