import { compareValues } from './field-type.js';

/** A decimal number as digits: `whole` has no leading zeros, `fraction` no trailing ones, and zero has no sign. */
export interface Digits {
  readonly negative: boolean;
  readonly whole: string;
  readonly fraction: string;
}

const DECIMAL = /^([+-]?)(\d*)(?:\.(\d*))?(?:e([+-]?\d{1,3}))?$/i;

export function digitsOf(text: string): Digits | undefined {
  const [, sign, before = '', after = '', exponent = '0'] = DECIMAL.exec(text) ?? [];
  if (before === '' && after === '') return undefined;
  const point = before.length + Number(exponent);
  const all = ('0'.repeat(Math.max(0, -point)) + before + after).padEnd(point, '0');
  const whole = all.slice(0, Math.max(0, point)).replace(/^0+/, '');
  let end = all.length;
  while (end > point && all[end - 1] === '0') end--;
  const fraction = all.slice(Math.max(0, point), end);
  return { negative: sign === '-' && (whole !== '' || fraction !== ''), whole, fraction };
}

/** Written with at least `scale` digits after the point; none is ever dropped. */
export function formatDigits({ negative, whole, fraction }: Digits, scale: number): string {
  const tail = fraction.padEnd(scale, '0');
  return `${negative ? '-' : ''}${whole || '0'}${tail === '' ? '' : '.'}${tail}`;
}

/** Text that sorts as the number does, and is the same for equal numbers. */
export function sortKey({ negative, whole, fraction }: Digits): string {
  const magnitude = String(whole.length).padStart(6, '0') + whole + fraction;
  if (!negative) return `p${magnitude}`;
  // The last character sorts after every digit, which puts -1 after -1.5.
  return `n${magnitude.replace(/\d/g, (digit) => String(9 - Number(digit)))}z`;
}

export function compareExactly(a: string, b: string): number {
  return compareValues(sortKey(digitsOf(a)!), sortKey(digitsOf(b)!));
}

/** The number as a count of steps of 10^-scale, rounded toward zero. */
export function toUnits({ negative, whole, fraction }: Digits, scale: number): bigint {
  return BigInt(whole + fraction.padEnd(scale, '0').slice(0, scale)) * (negative ? -1n : 1n);
}

export function fromUnits(units: bigint, scale: number): string {
  return formatDigits(digitsOf(`${units}e-${scale}`)!, scale);
}
