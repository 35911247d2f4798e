import { parseInstant } from './calendar.js';
import { nthBetween } from './counting.js';
import { Problem, type FieldType } from './field-type.js';
import { sizesOf } from './sql-type.js';
import { decodeText } from './text.js';

const TIME = /^(?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d{1,6})?$/;

export const time: FieldType<string> = {
  types: { model: 'string', test: 'Test<string>', column: 'string' },
  options: ['min', 'max'],
  family: 'time',
  sqlType: () => 'time',
  store: (value) =>
    typeof value === 'string' && TIME.test(value)
      ? value
      : new Problem("must be a time of day in a string, such as '13:05:00'"),
  // Criteria take the fractions that old rows have. A write does only where the column is known to keep them.
  misfit(value, { sqlType = '' }) {
    const [kept = 0] = sizesOf(sqlType);
    if (value.length <= (kept > 0 ? 9 + kept : 8)) return undefined;
    return kept > 0
      ? `must have at most ${kept} digits after the point`
      : "must be in whole seconds, such as '13:05:00', unless its sqlType is one such as 'time(6)'";
  },
  parse: (value) => (typeof value === 'string' && /^\d\d:\d\d$/.test(value) ? `${value}:00` : value),
  decode: decodeText,
  invent(n, { min = '00:00:00', max = '23:59:59' }) {
    const seconds = nthBetween(
      n,
      { min, max },
      (bound) => parseInstant(`1970-01-01 ${bound as string}`)! / 1000,
    );
    return new Date(seconds * 1000).toISOString().slice(11, 19);
  },
};
