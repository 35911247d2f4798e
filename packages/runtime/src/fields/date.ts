import { DAY, FIRST_INSTANT, FIXTURE_EPOCH, isZeroDate, parseInstant } from './calendar.js';
import { nthBetween } from './counting.js';
import { Problem, type FieldType } from './field-type.js';

function isDate(value: unknown): value is string {
  return (
    typeof value === 'string' && value.length === 10 && (parseInstant(value) ?? -Infinity) >= FIRST_INSTANT
  );
}

export const date: FieldType<string> = {
  types: { model: 'string', test: 'Test<string>', column: 'string' },
  options: ['min', 'max'],
  family: 'date',
  sqlType: () => 'date',
  store: (value) => (isDate(value) ? value : new Problem("must be a date in a string, such as '2000-01-31'")),
  decode(raw) {
    const text = String(raw).replace(/[T ]00:00(?::00(?:\.0+)?)?Z?$/, '');
    if (isDate(text)) return text;
    return isZeroDate(text)
      ? null
      : new Problem("holds something that is not a date; declare the field as 'datetime' or 'string'");
  },
  invent(n, field) {
    const days = nthBetween(n, field, (bound) => (parseInstant(bound as string)! - FIXTURE_EPOCH) / DAY);
    return new Date(FIXTURE_EPOCH + days * DAY).toISOString().slice(0, 10);
  },
};
