import { kindOf } from '../../errors/wording.js';
import { digitsOf, formatDigits } from '../../fields/exact-number.js';
import type { Field } from '../../fields/field.js';
import { Problem, type Stored } from '../../fields/field-type.js';
import { derive, orNull, type ValueType } from '../derived-field.js';
import { refuse } from '../field-tests.js';
import { mistake } from '../functions/definition.js';
import {
  BOOLEAN,
  DATETIME,
  decimalType,
  FLOAT,
  FRACTION_DIGITS,
  INTEGER,
  PLAIN_TEXT,
  textType,
  WHOLE_DIGITS,
} from '../functions/value-types.js';
import type { Piece } from './tokens.js';

/** A value in an expression. It has no type until it meets a field or a function. */
export type Literal =
  | { readonly kind: 'number'; readonly value: string }
  | { readonly kind: 'string'; readonly value: readonly Piece[] }
  | { readonly kind: 'value'; readonly value: unknown };

export type Operand = Field | Literal;

export const NULL: Literal = { kind: 'value', value: null };

const NAME = 'the value';

/** The literal as criteria would give it for this field. */
export function valueFor(field: Field, literal: Literal): unknown {
  if (literal.kind === 'value') return literal.value;
  if (literal.kind === 'number') {
    // Kept as text for numeric fields, so that no digit is lost on the way.
    const digits = field.type.family === 'number' ? digitsOf(literal.value) : undefined;
    if (digits && !(digits.fraction && field.definition.type === 'integer')) return formatDigits(digits, 0);
    return Number(literal.value);
  }
  const pieces = literal.value.filter((piece) => piece !== '');
  const [first] = pieces;
  if (pieces.length === 1 && typeof first === 'object' && field.type.family !== 'text') return first.value;
  if (field.type.family === 'json')
    refuse(field, 'a json field is tested only with eq(), ne(), at(), includes() and null.');
  return joined(field, pieces, (text) => text);
}

export function joined(field: Field, pieces: readonly Piece[], escape: (text: string) => string): string {
  const texts = pieces.map((piece) => {
    if (typeof piece === 'string') return piece;
    if (!['string', 'number', 'bigint'].includes(typeof piece.value)) {
      refuse(field, 'a %s inside quotes takes a string or a number.');
    }
    return escape(String(piece.value));
  });
  return texts.join('');
}

function storedValue(field: Field, value: unknown): Stored {
  const stored = field.storeLoosely(value);
  return stored instanceof Problem ? mistake(`the value ${stored.message}.`) : stored;
}

export function asLiteralOf(type: ValueType, literal: Literal): Field {
  const empty = derive(NAME, orNull(type), { kind: 'value', value: null });
  const value = valueFor(empty, literal);
  return value === null ? empty : derive(NAME, type, { kind: 'value', value: storedValue(empty, value) });
}

/** A number is exact, unless it is too large or too small for that. */
export function asNumberLiteral(literal: Literal): Field {
  const value = literal.kind === 'string' ? valueFor(PLAIN_TEXT, literal) : literal.value;
  if (value === null) return asLiteralOf(INTEGER, NULL);
  const text = ['string', 'number', 'bigint'].includes(typeof value) ? `${value as string}` : '';
  const digits = digitsOf(text);
  if (!digits)
    mistake(`expected a number, but the value is ${typeof value === 'string' ? 'text' : kindOf(value)}.`);
  const { whole, fraction } = digits;
  if (whole.length > WHOLE_DIGITS || fraction.length > FRACTION_DIGITS)
    return asLiteralOf(FLOAT, { kind: 'value', value: Number(text) });
  const exact = formatDigits(digits, 0);
  if (!fraction && typeof value !== 'bigint' && Number.isSafeInteger(Number(exact)))
    return derive(NAME, INTEGER, { kind: 'value', value: Number(exact) });
  const type = decimalType(fraction.length, fraction ? 'number' : 'bigint');
  return derive(NAME, type, { kind: 'value', value: exact });
}

/** For a literal that has nothing beside it to take a type from. */
export function asOwnType(literal: Literal): Field {
  const { kind, value } = literal;
  if (kind === 'number' || typeof value === 'number' || typeof value === 'bigint')
    return asNumberLiteral(literal);
  if (kind === 'string' || typeof value === 'string' || value === null)
    return asLiteralOf(textType(PLAIN_TEXT), literal);
  if (typeof value === 'boolean' || value instanceof Date)
    return asLiteralOf(value instanceof Date ? DATETIME : BOOLEAN, literal);
  return mistake(`a value here is text, a number, a boolean, a Date or null, not ${kindOf(value)}.`);
}
