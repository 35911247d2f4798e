import { kindOf } from '../../errors/wording.js';
import { allOf, isNull, negate } from '../conditions.js';
import { comparison, plainTest, refuse } from '../field-tests.js';
import { fieldOperator, type Operator } from './operator.js';

/** Equal to exactly one value, which is neither null nor a list. Use it for tokens, and for `json` fields. */
export function eq<const T extends NonNullable<unknown> | undefined>(value: T): Operator<'equality', T> {
  return fieldOperator('eq', [value], (field) => comparison(field, '=', value));
}

/** Not equal. `ne(null)` is `IS NOT NULL`. */
export function ne<const T>(value: T): Operator<'equality', NonNullable<T>> {
  return fieldOperator('ne', [value], (field) =>
    value === null ? negate(isNull(field)) : comparison(field, '<>', value),
  );
}

/** Greater than. */
export function gt<const T>(value: T): Operator<'comparison', T> {
  return fieldOperator('gt', [value], (field) => comparison(field, '>', value));
}

/** Greater than or equal. */
export function gte<const T>(value: T): Operator<'comparison', T> {
  return fieldOperator('gte', [value], (field) => comparison(field, '>=', value));
}

/** Less than. */
export function lt<const T>(value: T): Operator<'comparison', T> {
  return fieldOperator('lt', [value], (field) => comparison(field, '<', value));
}

/** Less than or equal. */
export function lte<const T>(value: T): Operator<'comparison', T> {
  return fieldOperator('lte', [value], (field) => comparison(field, '<=', value));
}

/** From `low` to `high`, both included. */
export function between<const L, const H>(low: L, high: H): Operator<'comparison', L | H> {
  return fieldOperator('between', [low, high], (field) =>
    allOf([comparison(field, '>=', low), comparison(field, '<=', high)]),
  );
}

/** None of the values. An empty list matches every row. */
export function notIn<const T>(values: readonly T[]): Operator<'comparison', NonNullable<T>> {
  return fieldOperator('notIn', [values], (field) => {
    if (!Array.isArray(values)) refuse(field, `notIn() takes an array, not ${kindOf(values)}.`);
    return negate(plainTest(field, values));
  });
}
