import { kindOf } from '../errors/wording.js';
import { nthInRange } from './counting.js';
import { compareExactly, digitsOf, formatDigits, fromUnits, toUnits } from './exact-number.js';
import { Problem, type FieldType, type Json } from './field-type.js';

/** The most digits that a double carries exactly. */
export const DOUBLE_DIGITS = 15;

/** A field has no precision and scale only when its `sqlType` leaves them open. */
export const decimal: FieldType<string> = {
  types: { model: 'string', test: 'DecimalTest', column: 'string | number' },
  options: ['min', 'max', 'precision', 'scale'],
  family: 'number',
  sqlType: ({ precision, scale }) => `decimal(${precision}, ${scale})`,
  store(value, { scale = 0 }) {
    const digits = typeof value === 'string' ? digitsOf(value) : undefined;
    if (digits) return formatDigits(digits, scale);
    const kind = typeof value === 'string' ? '' : `, not ${kindOf(value)}`;
    return new Problem(`must be a decimal number in a string, such as '2.30'${kind}`);
  },
  misfit(value, { precision, scale = 0 }) {
    if (precision === undefined) return undefined;
    const { whole, fraction } = digitsOf(value)!;
    if (fraction.length > scale)
      return `must have at most ${scale} digit${scale === 1 ? '' : 's'} after the point`;
    const room = precision - scale;
    return whole.length > room
      ? `must have at most ${room} digit${room === 1 ? '' : 's'} before the point`
      : undefined;
  },
  // A number with more digits than a double carries may have been rounded on its way here.
  parse: (value) =>
    typeof value === 'bigint' ||
    (Number.isFinite(value) &&
      Number((value as number).toPrecision(DOUBLE_DIGITS)) === value &&
      Math.abs(value) < 2 ** 53)
      ? String(value)
      : value,
  decode(raw, { scale }) {
    // SQLite keeps a double, whose digits beyond the scale are noise.
    const text = typeof raw === 'number' && scale !== undefined ? withoutNoise(raw, scale) : String(raw);
    const digits = digitsOf(text);
    return digits
      ? formatDigits(digits, scale ?? 0)
      : new Problem('holds something that is not a decimal number');
  },
  compare: compareExactly,
  invent(n, { precision = DOUBLE_DIGITS, scale = 0, min, max }) {
    const units = (bound: Json): bigint => toUnits(digitsOf(bound as string)!, scale);
    const most = 10n ** BigInt(precision) - 1n;
    return fromUnits(
      nthInRange(n, min === undefined ? -most : units(min), max === undefined ? most : units(max)),
      scale,
    );
  },
};

export function withoutNoise(value: number, scale: number): string {
  return Number.isInteger(value) ? String(value) : String(Number(value.toFixed(scale)));
}
