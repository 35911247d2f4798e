import { compareExactly, digitsOf } from '../../fields/exact-number.js';
import { Field } from '../../fields/field.js';
import { Problem } from '../../fields/field-type.js';
import { holds, MIRRORED } from '../comparators.js';
import { anyOf, compare, FALSE, TRUE } from '../conditions.js';
import { constantOf, DerivedField } from '../derived-field.js';
import { comparison, escapeLike, fieldComparison, likeTest, plainTest, textOperand } from '../field-tests.js';
import { unified } from '../functions/conversions.js';
import { mistake } from '../functions/definition.js';
import type { Comparator, Condition } from '../query.js';
import { joined, valueFor, type Literal, type Operand } from './literal.js';

const isConstant = (operand: Operand): boolean =>
  !(operand instanceof Field) || constantOf(operand) !== undefined;

/** A column and a value are compared as criteria would, so that an index serves. */
export function compared(left: Operand, op: Comparator, right: Operand): Condition {
  if (isConstant(left) && !isConstant(right)) return compared(right, MIRRORED[op], left);
  if (!(left instanceof Field) && !(right instanceof Field)) return betweenLiterals(left, op, right);
  if (left instanceof Field && !isConstant(left)) {
    const direct = comparedDirectly(left, op, right);
    if (direct) return direct;
  }
  const [field, other] = unified([left, right], 'a comparison') as [Field, Field];
  const [first, second] = [constantOf(field), constantOf(other)];
  if (second === undefined) return { kind: 'fields', field, op, other };
  if (first === undefined || first === null || second === null || field.type.family === 'text')
    return compare(field, op, second);
  return holds(op, field.compare(first, second)) ? TRUE : FALSE;
}

function comparedDirectly(field: Field, op: Comparator, right: Operand): Condition | undefined {
  const isColumn = !(field instanceof DerivedField);
  if (!(right instanceof Field)) {
    if (!isColumn && field.type.family === 'number') return undefined;
    const value = valueFor(field, right);
    return value === null ? compare(field, op, null) : comparison(field, op, value);
  }
  if (!(right instanceof DerivedField)) return isColumn ? fieldComparison(field, op, right) : undefined;
  const constant = constantOf(right);
  if (constant === undefined || constant === null || right.type.family !== field.type.family)
    return undefined;
  const digits = right.definition.type === 'decimal' ? (constant as string).replace(/\.0*$/, '') : undefined;
  const stored = field.storeLoosely(digits ?? right.revive(constant));
  const fits =
    !(stored instanceof Problem) &&
    (field.definition.type !== 'decimal' || field.type.misfit?.(stored, field.definition) === undefined);
  const rounds = right.definition.type === 'float' && field.definition.type !== 'float';
  return fits && !rounds ? compare(field, op, stored) : undefined;
}

/** Old code that builds a filter piece by piece often starts with `1 = 1`. */
function betweenLiterals(left: Literal, op: Comparator, right: Literal): Condition {
  if (left.kind !== 'number' || right.kind !== 'number' || !digitsOf(left.value) || !digitsOf(right.value))
    mistake('a comparison needs a field on one side.');
  return holds(op, compareExactly(left.value, right.value)) ? TRUE : FALSE;
}

/** SQL's IN, to which a NULL in the list is unknown. A value may be a list itself. */
export function among(field: Field, items: readonly Operand[]): Condition {
  const given = items.flatMap((item) => (item instanceof Field ? [] : [valueFor(field, item)]));
  // A hole in a list is undefined, which is refused.
  const values = given.flatMap((value): unknown[] => (Array.isArray(value) ? Array.from(value) : [value]));
  // A whole number that is worked out may be compared with any number.
  const isOfOtherType = (value: unknown): boolean =>
    field instanceof DerivedField &&
    field.type.family === 'number' &&
    field.storeLoosely(value) instanceof Problem;
  const isListed = (value: unknown): boolean => value !== null && !isOfOtherType(value);
  const others: Operand[] = [
    ...[...new Set(values.filter((value) => !isListed(value)))].map((value): Literal => ({
      kind: 'value',
      value,
    })),
    ...items.filter((item) => item instanceof Field),
  ];
  return anyOf([
    plainTest(field, values.filter(isListed)),
    ...others.map((other) => compared(field, '=', other)),
  ]);
}

export function matching(field: Field, pattern: Operand): Condition {
  if (pattern instanceof Field) {
    const text = pattern.type.family === 'text' ? constantOf(pattern) : undefined;
    if (text === undefined) mistake('the pattern of LIKE is text that depends on no field.');
    return likeTest(field, textOperand(field, text));
  }
  const text =
    pattern.kind === 'string' ? joined(field, pattern.value, escapeLike) : valueFor(field, pattern);
  return likeTest(field, textOperand(field, text));
}
