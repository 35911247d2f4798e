import type { Field } from '../fields/field.js';
import type { Stored } from '../fields/field-type.js';

const BITS: Readonly<Record<string, number>> = {
  tinyint: 8,
  smallint: 16,
  int2: 16,
  smallserial: 16,
  mediumint: 24,
  int: 32,
  integer: 32,
  int4: 32,
  serial: 32,
  bigint: 64,
};

/** Why a value does not fit the narrower integer column that a field's `sqlType` names. */
export function outOfRange({ definition: { type, sqlType } }: Field, value: Stored): string | undefined {
  const bits =
    sqlType !== undefined && (type === 'integer' || type === 'bigint')
      ? BITS[/^\w*/.exec(sqlType.toLowerCase())![0]]
      : undefined;
  if (bits === undefined) return undefined;
  const least = /unsigned/i.test(sqlType!) ? 0n : -(2n ** BigInt(bits - 1));
  const most = least + 2n ** BigInt(bits) - 1n;
  return (value as bigint) < least || (value as bigint) > most
    ? `must be from ${least} to ${most}, to fit its ${sqlType} column`
    : undefined;
}
