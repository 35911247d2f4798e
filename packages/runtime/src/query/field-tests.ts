import { QueryError } from '../errors/errors.js';
import { kindOf } from '../errors/wording.js';
import { DOUBLE_DIGITS } from '../fields/decimal.js';
import { digitsOf } from '../fields/exact-number.js';
import type { Field } from '../fields/field.js';
import { Problem, type Stored } from '../fields/field-type.js';
import { unstorable } from '../fields/text.js';
import { groupBy } from '../language/group-by.js';
import { anyOf, compare, isNull, oneOf } from './conditions.js';
import { DerivedField } from './derived-field.js';
import { LIMITS } from './limits.js';
import type { Comparator, Condition } from './query.js';

// The tests on one field, checked against its type. Operators and `where` strings both come here.

export function refuse(field: Field, message: string): never {
  throw new QueryError(`${field.label}: ${message}`, { model: field.model, field: field.name });
}

/** The field to compare with this value: a part of some JSON is another field for each type. */
export function narrowed(field: Field, value: unknown): Field {
  return (field instanceof DerivedField && field.valueType.narrow?.(value)) || field;
}

/** One value to compare a field with. */
export function operandFor(field: Field, value: unknown): Stored {
  if (value === undefined) {
    refuse(
      field,
      'the value in the criteria is undefined. Use null for IS NULL, or optional() to drop the test.',
    );
  }
  if (value === null)
    refuse(field, 'this test needs a value, not null. A bare null is IS NULL, and ne(null) is IS NOT NULL.');
  const stored = field.storeLoosely(value);
  if (stored instanceof Problem) {
    const hint =
      kindOf(value) === 'an object' ? ' Operators are functions, such as gt(1), never objects.' : '';
    refuse(field, `the value in the criteria ${stored.message}.${hint}`);
  }
  if (field.definition.type === 'decimal') checkDigits(field, stored as string);
  return stored;
}

/** A decimal with more digits than the column could be rounded on its way to the comparison. */
function checkDigits(field: Field, value: string): void {
  if (field.type.misfit!(value, field.definition) === undefined) return;
  const { whole, fraction } = digitsOf(value)!;
  if (whole.length + fraction.length > DOUBLE_DIGITS) {
    refuse(field, `a value in criteria must fit the field, or have at most ${DOUBLE_DIGITS} digits.`);
  }
}

function checkComparable(field: Field): void {
  if (field.type.family === 'json')
    refuse(field, 'a json field is tested only with eq(), ne(), at(), includes() and null.');
}

export function comparison(given: Field, op: Comparator, value: unknown): Condition {
  const field = narrowed(given, value);
  if (op !== '=' && op !== '<>') checkComparable(field);
  return compare(field, op, operandFor(field, value));
}

/** A bare value in criteria: equals, IS NULL, or IN. A null in the list matches NULL. */
export function plainTest(field: Field, value: unknown): Condition {
  if (value === null) return isNull(field);
  if (value !== undefined && narrowed(field, value) !== field) {
    const byType = groupBy([value].flat(), (item) => narrowed(field, item ?? undefined));
    return anyOf(
      [...byType].map(([typed, items]) =>
        items.every((item) => item === null) ? isNull(field) : plainTest(typed, items),
      ),
    );
  }
  if (value !== undefined) checkComparable(field);
  if (!Array.isArray(value)) return compare(field, '=', operandFor(field, value));
  const values: Stored[] = [];
  for (const item of value as unknown[]) if (item !== null) values.push(operandFor(field, item));
  return values.length < value.length ? anyOf([oneOf(field, values), isNull(field)]) : oneOf(field, values);
}

export function fieldComparison(field: Field, op: Comparator, other: Field): Condition {
  checkComparable(field);
  const types = [field.definition.type, other.definition.type];
  // Engines round differently when a float meets a number with more digits than it has.
  const inexact = types.includes('float') && (types.includes('bigint') || types.includes('decimal'));
  if (field.type.family !== other.type.family || inexact) {
    refuse(
      field,
      `a ${types[0]} field cannot be compared with ${other.name}, a ${types[1]} field. ${inexact ? 'Multiply one by 1 to compare them as floats.' : "Use Kysely's sql tag with a cast."}`,
    );
  }
  return { kind: 'fields', field, op, other };
}

/** Text that matches only itself in a pattern for `likeTest`. */
export function escapeLike(text: string): string {
  return text.replace(/[\\%_]/g, '\\$&');
}

export function textOperand(field: Field, value: unknown): string {
  if (field.type.family !== 'text')
    refuse(field, `only text can be matched, and this field is of type ${field.definition.type}.`);
  if (typeof value !== 'string') refuse(field, `the text to match must be a string, not ${kindOf(value)}.`);
  const problem = unstorable(value);
  if (problem) refuse(field, `the text to match ${problem.message}.`);
  if (value.length > LIMITS.pattern)
    refuse(field, `the text to match is over the limit of ${LIMITS.pattern} characters.`);
  return field.parse(value) as string;
}

/** A backslash escapes in `pattern`. The Query uses `!`, which no engine's string syntax gives a meaning. */
export function portablePattern(pattern: string): string {
  return pattern.replace(/\\(.)|!/gsu, (match, escaped: string = match) =>
    '%_!'.includes(escaped) ? `!${escaped}` : escaped,
  );
}

export function likeTest(field: Field, pattern: string): Condition {
  return { kind: 'like', field, pattern: portablePattern(pattern) };
}
