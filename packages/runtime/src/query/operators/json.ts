import { kindOf } from '../../errors/wording.js';
import type { Field } from '../../fields/field.js';
import { unstorable } from '../../fields/text.js';
import { allOf, anyOf, compare } from '../conditions.js';
import { operandFor, refuse } from '../field-tests.js';
import { jsonAt, jsonHasItem } from '../functions/json.js';
import { LIMITS } from '../limits.js';
import type { Condition } from '../query.js';
import type { Logic } from './logic.js';
import { fieldOperator, type Operator } from './operator.js';

const LAST_PLACE = 2 ** 31 - 1;

type Scalar = string | number | boolean | null;
type Path = readonly (string | number)[];

type PartTest<V> =
  | Scalar
  | V
  | readonly Scalar[]
  | Operator<'comparison' | 'text' | 'json', Scalar | V>
  | Operator<'equality', Scalar | object | V>
  | Logic<PartTest<V>>;

function checkJson(field: Field, operator: string): void {
  if (field.type.family !== 'json')
    refuse(field, `${operator}() is for json, and this field is of type ${field.definition.type}.`);
}

function isStep(step: unknown): boolean {
  if (typeof step === 'string') return unstorable(step) === undefined;
  return Number.isInteger(step) && (step as number) >= 0 && (step as number) <= LAST_PLACE;
}

/**
 * Tests the part of a json field at a path of keys, and of places in arrays. Only a value of the operand's own type can
 * match. `null` matches a missing key, and JSON's null.
 *
 * @example
 * await User.findAllBy({ settings: at(['theme', 'size'], gt(2)) });
 */
export function at(path: Path, test: PartTest<never>): Operator<'json', never>;
export function at(path: Path, test: PartTest<undefined>): Operator<'json', undefined>;
export function at(path: Path, test: unknown): Operator<'json', undefined> {
  return fieldOperator('at', [test], (field, inner) => {
    checkJson(field, 'at');
    if (!Array.isArray(path) || path.length > LIMITS.path || !Array.from(path).every(isStep))
      refuse(
        field,
        `the path of at() is an array of at most ${LIMITS.path} keys and places from 0, such as ['tags', 0].`,
      );
    return inner(jsonAt(field, path), test);
  });
}

function itemTests(field: Field, operator: string, items: unknown): Condition[] {
  checkJson(field, operator);
  if (!Array.isArray(items)) refuse(field, `${operator}() takes an array, not ${kindOf(items)}.`);
  if (items.length > LIMITS.tests)
    refuse(field, `${operator}() is over the limit of ${LIMITS.tests} values.`);
  return Array.from(items, (item: unknown) => {
    if (item === undefined || (typeof item === 'object' && item !== null))
      refuse(field, `${operator}() looks for text, a number, a boolean or null, not ${kindOf(item)}.`);
    return compare(jsonHasItem(field, operandFor(field, [item]) as string), '=', true);
  });
}

/** The JSON is an array that has this item. */
export function includes<T extends Scalar | undefined>(item: T): Operator<'json', T & undefined> {
  return fieldOperator('includes', [item], (field) => allOf(itemTests(field, 'includes', [item])));
}

/** The JSON is an array that has each of these items. An empty list matches every row. */
export function includesAll<T extends readonly Scalar[] | undefined>(
  items: T,
): Operator<'json', T & undefined> {
  return fieldOperator('includesAll', [items], (field) => allOf(itemTests(field, 'includesAll', items)));
}

/** The JSON is an array that has at least one of these items. */
export function includesAny<T extends readonly Scalar[] | undefined>(
  items: T,
): Operator<'json', T & undefined> {
  return fieldOperator('includesAny', [items], (field) => anyOf(itemTests(field, 'includesAny', items)));
}
