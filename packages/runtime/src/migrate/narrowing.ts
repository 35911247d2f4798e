import { FOUR_BYTES } from '../fields/float.js';
import { DEFAULT_MAX_LENGTH } from '../fields/text.js';
import { fieldTypes } from '../fields/index.js';
import type { Column } from './shape.js';

export function lengthOf({ type, maxLength, sqlType, values }: Column): number {
  if (type === 'enum') return Math.max(0, ...values!.map((value) => value.length));
  if (type === 'uuid') return 36;
  return maxLength ?? (type === 'string' && sqlType === undefined ? DEFAULT_MAX_LENGTH : Infinity);
}

function familyOf({ type }: Column): string {
  return fieldTypes[type].family;
}

/** Whether every engine converts the one type to the other, and all in the same way. */
export function isConvertible(from: Column, to: Column): boolean {
  const either = (a: Column, b: Column): boolean =>
    familyOf(a) === 'text' && ['integer', 'bigint', 'uuid', 'date', 'time'].includes(b.type);
  if (from.storedAs !== to.storedAs) return false;
  if (familyOf(from) === familyOf(to)) return true;
  return either(from, to) || either(to, from) || (from.type === 'boolean' && to.type === 'integer');
}

/** Whether the declared type is known to hold all that the old one did. */
function isWiderSqlType(from: Column, to: Column): boolean {
  if (from.sqlType === to.sqlType) return true;
  // Storm's own types for these are the widest.
  if (to.sqlType === undefined && from.type === 'integer')
    return familyOf(to) === 'number' && to.type !== 'float';
  if (to.sqlType === undefined) return from.type === to.type && (to.type === 'text' || to.type === 'float');
  if (from.sqlType === undefined)
    return from.type === 'datetime' && /^(?:timestamptz|datetime)\([3-6]\)$/i.test(to.sqlType);
  const [before, after] = [from, to].map(({ sqlType }) => /^([a-z ]+)\((\d+)\)( .*)?$/i.exec(sqlType!));
  return (
    !!before &&
    !!after &&
    before[1] === after[1] &&
    // These are padded to their length.
    !/^(?:binary|bit)$/i.test(before[1]!) &&
    before[3] === after[3] &&
    Number(after[2]) >= Number(before[2])
  );
}

/** How the new column holds less than the old one; undefined when it holds all. */
export function narrowing(from: Column, to: Column): string | undefined {
  if (
    from.type === 'float' &&
    FOUR_BYTES.test(from.sqlType ?? '') &&
    to.type === 'float' &&
    to.sqlType === undefined
  )
    return 'on MySQL its values gain the digits that four bytes hid, so that 19.99 reads as 19.989999771118164';
  if (!isWiderSqlType(from, to)) return `its SQL type becomes ${to.sqlType ?? `that of ${to.type}`}`;
  if (to.type === 'enum') {
    const lost = from.values?.filter((value) => !to.values!.includes(value));
    return !lost
      ? `it becomes an enum`
      : lost.length > 0
        ? `it loses the value ${lost.map((value) => JSON.stringify(value)).join(', ')}`
        : undefined;
  }
  if (familyOf(to) === 'text' || to.type === 'binary') {
    const length = familyOf(from) === familyOf(to) || from.type === 'uuid' ? lengthOf(from) : 20;
    return lengthOf(to) < length ? `its length becomes ${lengthOf(to)}` : undefined;
  }
  if (to.type === 'decimal' && familyOf(from) === 'number' && from.type !== 'float') {
    const digits = (column: Column): [number, number] =>
      column.type === 'decimal'
        ? [(column.precision ?? Infinity) - (column.scale ?? 0), column.scale ?? Infinity]
        : [column.type === 'integer' ? 16 : 19, 0];
    const [[whole, fraction], [newWhole, newFraction]] = [digits(from), digits(to)];
    return newWhole < whole || newFraction < fraction
      ? `it becomes decimal(${to.precision}, ${to.scale})`
      : undefined;
  }
  const wider =
    from.type === to.type ||
    (from.type === 'integer' && familyOf(to) === 'number') ||
    from.type === 'boolean';
  return wider ? undefined : `its type changes from ${from.type} to ${to.type}`;
}
