import { kindOf } from '../errors/wording.js';
import { FIRST_INSTANT, FIXTURE_EPOCH, DAY, isZeroDate, LAST_INSTANT, parseInstant } from './calendar.js';
import { nthBetween } from './counting.js';
import { Problem, type FieldType } from './field-type.js';
import { readInstant, stepOf } from './instant-formats.js';

export const datetime: FieldType<number> = {
  types: { model: 'Date', test: 'DateTest', column: 'Date | string' },
  options: ['min', 'max', 'storedAs'],
  family: 'datetime',
  sqlType: () => 'timestamp(3) with time zone',
  store(value) {
    const time = value instanceof Date ? value.getTime() : NaN;
    if (Number.isNaN(time)) return new Problem(`must be a valid Date, not ${kindOf(value)}`);
    return time >= FIRST_INSTANT && time <= LAST_INSTANT
      ? time
      : new Problem('must be in the years 1 to 9999');
  },
  // Done here, the model holds what was stored, and engines that round agree with those that cut.
  coarsen(value, field) {
    if (field.storedAs === undefined && field.sqlType === undefined) return value;
    const step = stepOf(field);
    return Math.floor(value / step) * step;
  },
  revive: (value) => new Date(value),
  parse(value) {
    const time = typeof value === 'string' ? parseInstant(value) : undefined;
    return time === undefined ? value : new Date(time);
  },
  toJson: (value: Date) => value.toJSON(),
  encode: (value) => new Date(value).toISOString(),
  decode(raw, { storedAs }) {
    const text = String(raw);
    return (
      readInstant(raw, storedAs) ??
      (isZeroDate(text)
        ? null
        : new Problem("holds something that is not an instant; declare the field as 'string'"))
    );
  },
  invent(n, field) {
    const start = FIXTURE_EPOCH + DAY - 1000;
    return new Date(
      start + 1000 * nthBetween(n, field, (bound) => (parseInstant(bound as string)! - start) / 1000),
    );
  },
};
