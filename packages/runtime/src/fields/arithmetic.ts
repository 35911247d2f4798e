import { Exact } from './exact-arithmetic.js';
import { digitsOf, formatDigits, fromUnits } from './exact-number.js';
import type { Field } from './field.js';
import type { Stored } from './field-type.js';

/** The sum of two values of a numeric field. Null counts as 0. */
export function add({ definition }: Field, value: Stored | null, amount: Stored): Stored {
  if (value === null) return amount;
  if (typeof value !== 'string') return (value as number) + (amount as number);
  return formatDigits(
    digitsOf(String(Exact.of(value).plus(Exact.of(amount as string))))!,
    definition.scale ?? 0,
  );
}

export function negated(amount: Stored): Stored {
  if (typeof amount !== 'string') return -(amount as number);
  return amount.startsWith('-') ? amount.slice(1) : `-${amount}`;
}

/** The greatest or the least value that a numeric field takes, by its rules or else by its type. */
export function limitOf(field: Field, greatest: boolean): Stored | undefined {
  const { type, min, max, precision, scale = 0 } = field.definition;
  const rule = greatest ? max : min;
  if (rule !== undefined) return field.storeLoosely(rule) as Stored;
  if (type === 'bigint') return greatest ? 2n ** 63n - 1n : -(2n ** 63n);
  if (type === 'decimal' && precision === undefined) return undefined;
  const most =
    type === 'decimal'
      ? fromUnits(10n ** BigInt(precision!) - 1n, scale)
      : type === 'float'
        ? Number.MAX_VALUE
        : Number.MAX_SAFE_INTEGER;
  return greatest ? most : negated(most);
}
