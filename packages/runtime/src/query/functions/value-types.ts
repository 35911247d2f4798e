import { Field } from '../../fields/field.js';
import { typeOf, type ValueType } from '../derived-field.js';

/** MySQL keeps 65 digits of a decimal, and of those at most 30 after the point. */
export const WHOLE_DIGITS = 35;
export const FRACTION_DIGITS = 30;
/** What a column that names no scale is taken to have. */
const OPEN_SCALE = 20;

/** Text that comes from no column has the collation of the columns that Storm creates. */
export const PLAIN_TEXT: Field = new Field('', 'text', -1, { type: 'text' });

export const INTEGER: ValueType = { definition: { type: 'integer' } };
export const FLOAT: ValueType = { definition: { type: 'float' } };
export const BOOLEAN: ValueType = { definition: { type: 'boolean' } };
export const DATE: ValueType = { definition: { type: 'date' } };
export const DATETIME: ValueType = { definition: { type: 'datetime' } };

export function textType(collatedAs: Field | undefined): ValueType {
  return { definition: { type: 'text' }, collatedAs };
}

export function decimalType(scale: number, readsAs: ValueType['readsAs']): ValueType {
  return { definition: { type: 'decimal', precision: WHOLE_DIGITS + scale, scale }, readsAs };
}

/** The most digits that an exact number has after its point. */
export function scaleOf({ definition: { type, scale = OPEN_SCALE } }: Field): number {
  return type === 'decimal' ? Math.min(scale, FRACTION_DIGITS) : 0;
}

function readsAsOf(field: Field): NonNullable<ValueType['readsAs']> {
  const { type, scale = 0 } = field.definition;
  return typeOf(field).readsAs ?? (type === 'decimal' ? scale : type === 'bigint' ? 'bigint' : 'number');
}

/** The type of an exact result. It reads as text if an operand does, or if it is a bigint that may have a fraction. */
export function exactType(
  operands: readonly Field[],
  scale: number,
  shown: (...scales: number[]) => number = Math.max,
): ValueType {
  const all = operands.map(readsAsOf);
  const scales = all.filter((each) => typeof each === 'number');
  if (scales.length > 0) return decimalType(scale, Math.min(scale, shown(...scales)));
  return decimalType(scale, !all.includes('bigint') ? 'number' : scale === 0 ? 'bigint' : 0);
}

export function describe({ definition: { type } }: Field): string {
  return type === 'text' || type === 'json' ? type : `${/^[aei]/.test(type) ? 'an' : 'a'} ${type}`;
}
