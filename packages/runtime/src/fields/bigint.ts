import { kindOf } from '../errors/wording.js';
import { nthInRange } from './counting.js';
import { Problem, type FieldType, type Json } from './field-type.js';
import { WHOLE_NUMBER } from './integer.js';

const LIMIT = 2n ** 63n;

function parse(value: unknown): unknown {
  const whole = Number.isSafeInteger(value) || (typeof value === 'string' && WHOLE_NUMBER.test(value));
  return whole ? BigInt(value as number | string) : value;
}

function bound(value: Json | undefined): bigint | undefined {
  return parse(value) as bigint | undefined;
}

export const bigint: FieldType<bigint> = {
  types: { model: 'bigint', test: 'BigintTest', column: 'number | bigint' },
  options: ['min', 'max'],
  family: 'number',
  sqlType: () => 'bigint',
  store(value, field) {
    if (typeof value !== 'bigint') return new Problem(`must be a bigint, not ${kindOf(value)}`);
    const unsigned = field.sqlType !== undefined && /unsigned/i.test(field.sqlType);
    return value >= -LIMIT && value < (unsigned ? 2n * LIMIT : LIMIT)
      ? value
      : new Problem('does not fit in 64 bits; use a decimal field');
  },
  parse,
  toJson: (value: bigint) => String(value),
  decode(raw) {
    const value = parse(raw);
    return typeof value === 'bigint' ? value : new Problem('holds something that is not an exact integer');
  },
  invent: (n, field) => nthInRange(n, bound(field.min), bound(field.max)),
};
