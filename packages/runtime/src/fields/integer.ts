import { kindOf } from '../errors/wording.js';
import { nthBetween } from './counting.js';
import { Problem, type FieldType } from './field-type.js';

export const WHOLE_NUMBER = /^[+-]?\d{1,100}$/;

export const integer: FieldType<number> = {
  types: { model: 'number', test: 'NumberTest', column: 'number' },
  options: ['min', 'max'],
  family: 'number',
  // 64 bits, so that every integer that a number holds fits on every engine.
  sqlType: () => 'bigint',
  store(value) {
    // Adding 0 turns -0 into 0.
    if (Number.isSafeInteger(value)) return (value as number) + 0;
    if (Number.isInteger(value))
      return new Problem('is too large for a number to hold exactly; use a bigint field');
    return new Problem(`must be an integer${typeof value === 'number' ? '' : `, not ${kindOf(value)}`}`);
  },
  parse: (value) =>
    typeof value === 'bigint' || (typeof value === 'string' && WHOLE_NUMBER.test(value))
      ? Number(value)
      : value,
  decode(raw) {
    if (Number.isSafeInteger(raw)) return raw as number;
    const value = Number(raw);
    if (raw === '' || !Number.isInteger(value)) return new Problem('holds something that is not an integer');
    if (Number.isSafeInteger(value)) return value;
    return new Problem("holds an integer that a number cannot hold exactly; declare the field as 'bigint'");
  },
  invent: (n, field) => nthBetween(n, field, Number),
};
