import { kindOf } from '../errors/wording.js';
import { Problem, type FieldType } from './field-type.js';

const NUMBER = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;

/** The declared types that hold a float in four bytes on a server. */
export const FOUR_BYTES: RegExp = /^(?:float4?|real)\b/i;

/** The nearest float of four bytes, in the fewest digits that tell it from its neighbours. */
export function shortestSingle(value: number): number {
  const single = Math.fround(value);
  for (let digits = 1; digits < 9; digits++) {
    const shown = Number(single.toPrecision(digits));
    if (Math.fround(shown) === single) return shown;
  }
  return Number(single.toPrecision(9));
}

export const float: FieldType<number> = {
  types: { model: 'number', test: 'NumberTest', column: 'number' },
  options: ['min', 'max'],
  family: 'number',
  sqlType: () => 'double precision',
  store(value) {
    // Adding 0 turns -0, which not every engine keeps, into 0.
    if (Number.isFinite(value)) return (value as number) + 0;
    return new Problem(`must be a finite number${typeof value === 'number' ? '' : `, not ${kindOf(value)}`}`);
  },
  parse: (value) => (typeof value === 'string' && NUMBER.test(value) ? Number(value) : value),
  decode(raw) {
    if (typeof raw === 'number') return raw;
    const value = Number(raw);
    const unreadable = raw === '' || (Number.isNaN(value) && raw !== 'NaN');
    return unreadable ? new Problem('holds something that is not a number') : value;
  },
  invent(n, { min, max }) {
    if (max === undefined) return Math.max(Number(min ?? 0), 0) + n;
    return min === undefined ? Number(max) - n : Number(min) + (Number(max) - Number(min)) / (n + 1);
  },
};
