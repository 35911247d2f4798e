import { sql } from 'kysely';
import { Field } from '../../fields/field.js';
import { derive } from '../derived-field.js';
import { asLiteralOf, type Operand } from '../expressions/literal.js';
import { asInstant } from './conversions.js';
import { called, mistake, numeral, type Callable, type Operation } from './definition.js';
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
  apply: (operand) => asDate('date()', operand),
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
    apply: (operand) => called(part, INTEGER, [asDate(`${name}()`, operand)]),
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

// These read the process's clock, so a test can fake them.

export const now: Callable = {
  name: 'now',
  takes: [0, 0],
  apply: () => derive('now()', DATETIME, { kind: 'value', value: Date.now() }),
};

export const today: Callable = {
  name: 'today',
  takes: [0, 0],
  apply: () => derive('today()', DATE, { kind: 'value', value: dateIn(Date.now()) }),
};
