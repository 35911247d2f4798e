import { compareExactly, digitsOf, formatDigits } from '../fields/exact-number.js';
import { Field } from '../fields/field.js';
import type { Table } from '../tables/table.js';
import { holds, MIRRORED } from './comparators.js';
import { allOf, anyOf, compare, FALSE, isNull, negate, TRUE } from './conditions.js';
import {
  comparison,
  escapeLike,
  fieldComparison,
  likeTest,
  plainTest,
  refuse,
  textOperand,
} from './field-tests.js';
import { LIMITS } from './limits.js';
import type { Comparator, Condition } from './query.js';
import { TokenReader } from './token-reader.js';
import type { Piece, Token } from './where-tokens.js';

const HELP =
  "A where string takes comparisons, AND, OR, NOT, brackets, IN, BETWEEN, LIKE and IS NULL; use Kysely's sql tag for the rest.";

const CONSTANTS = new Map<string, boolean | null>([
  ['TRUE', true],
  ['FALSE', false],
  ['NULL', null],
]);

type Literal = Token & { readonly kind: 'number' | 'string' | 'value' };
type Operand = Field | Literal;

/** Parses a `where` string into a Condition, in one pass. None of its text reaches the SQL. */
export function parseWhere(table: Table, text: string, values?: readonly unknown[]): Condition {
  const reader = new TokenReader(table, 'where', HELP, text, values);
  const condition = disjunction(reader, 0);
  reader.expectEnd('AND, OR or the end');
  return condition;
}

function disjunction(reader: TokenReader, depth: number): Condition {
  const alternatives: Condition[] = [];
  do {
    const parts: Condition[] = [];
    do parts.push(term(reader, depth));
    while (reader.accept('AND'));
    alternatives.push(allOf(parts));
  } while (reader.accept('OR'));
  return anyOf(alternatives);
}

function term(reader: TokenReader, depth: number): Condition {
  if (depth > LIMITS.depth)
    reader.fail(`nesting is over the limit of ${LIMITS.depth} levels`, reader.peek().at);
  if (reader.accept('NOT')) return negate(term(reader, depth + 1));
  if (!reader.accept('(')) return predicate(reader);
  const inner = disjunction(reader, depth + 1);
  reader.expect(')');
  return inner;
}

function predicate(reader: TokenReader): Condition {
  const left = operand(reader);
  const next = reader.peek();
  if (next.kind === 'comparator') {
    reader.take();
    return compared(reader, left, next.text, operand(reader));
  }
  if (reader.accept('IS')) {
    const negated = reader.accept('NOT');
    reader.expect('NULL');
    const test = isNull(fieldOnly(reader, left));
    return negated ? negate(test) : test;
  }
  const negated = reader.accept('NOT');
  const test = keywordTest(reader, left);
  if (test) return negated ? negate(test) : test;
  if (!negated && left instanceof Field && left.definition.type === 'boolean')
    return compare(left, '=', true);
  return reader.unexpected('a comparison');
}

function keywordTest(reader: TokenReader, left: Operand): Condition | undefined {
  if (reader.accept('IN')) return list(reader, fieldOnly(reader, left));
  if (reader.accept('LIKE')) return pattern(fieldOnly(reader, left), literal(reader));
  if (!reader.accept('BETWEEN')) return undefined;
  const low = compared(reader, left, '>=', operand(reader));
  reader.expect('AND');
  return allOf([low, compared(reader, left, '<=', operand(reader))]);
}

function operand(reader: TokenReader): Operand {
  const token = reader.peek();
  if (token.kind === 'name' || (token.kind === 'word' && !CONSTANTS.has(token.text.toUpperCase())))
    return reader.field();
  return literal(reader, 'a field or a value');
}

function literal(reader: TokenReader, wanted = 'a value'): Literal {
  const token = reader.peek();
  if (token.kind === 'number' || token.kind === 'string' || token.kind === 'value')
    return reader.take() as Literal;
  const value = token.kind === 'word' ? CONSTANTS.get(token.text.toUpperCase()) : undefined;
  if (value === undefined) reader.unexpected(wanted);
  return { kind: 'value', at: reader.take().at, value };
}

function fieldOnly(reader: TokenReader, subject: Operand): Field {
  return subject instanceof Field ? subject : reader.fail('expected a field, but found a value', subject.at);
}

function compared(reader: TokenReader, left: Operand, op: Comparator, right: Operand): Condition {
  if (left instanceof Field) {
    if (right instanceof Field) return fieldComparison(left, op, right);
    const value = valueFor(left, right);
    return value === null ? compare(left, op, null) : comparison(left, op, value);
  }
  if (right instanceof Field) return compared(reader, right, MIRRORED[op], left);
  // Old code that builds a filter piece by piece often starts with `1 = 1`.
  if (left.kind !== 'number' || right.kind !== 'number' || !digitsOf(left.text) || !digitsOf(right.text)) {
    reader.fail('a comparison needs a field on one side', left.at);
  }
  return holds(op, compareExactly(left.text, right.text)) ? TRUE : FALSE;
}

function list(reader: TokenReader, field: Field): Condition {
  const bracketed = reader.accept('(');
  if (!bracketed && reader.peek().kind !== 'value') reader.unexpected('(');
  const items: unknown[] = [];
  do items.push(valueFor(field, literal(reader)));
  while (bracketed && reader.accept(','));
  if (bracketed) reader.expect(')');
  const values = items.flat();
  const test = plainTest(
    field,
    values.filter((value) => value !== null),
  );
  return values.includes(null) ? anyOf([test, compare(field, '=', null)]) : test;
}

function pattern(field: Field, token: Literal): Condition {
  const text = token.kind === 'string' ? joined(field, token.pieces, escapeLike) : valueFor(field, token);
  return likeTest(field, textOperand(field, text));
}

function valueFor(field: Field, token: Literal): unknown {
  if (token.kind === 'value') return token.value;
  if (token.kind === 'number') {
    // Kept as text for numeric fields, so that no digit is lost on the way.
    const digits = field.type.family === 'number' ? digitsOf(token.text) : undefined;
    if (digits && !(digits.fraction && field.definition.type === 'integer')) return formatDigits(digits, 0);
    return Number(token.text);
  }
  const pieces = token.pieces.filter((piece) => piece !== '');
  const [first] = pieces;
  if (pieces.length === 1 && typeof first === 'object' && field.type.family !== 'text') return first.value;
  if (field.type.family === 'json') refuse(field, 'a json field is tested only with eq(), ne() and null.');
  return joined(field, pieces, (text) => text);
}

function joined(field: Field, pieces: readonly Piece[], escape: (text: string) => string): string {
  const texts = pieces.map((piece) => {
    if (typeof piece === 'string') return piece;
    if (!['string', 'number', 'bigint'].includes(typeof piece.value)) {
      refuse(field, 'a %s inside quotes takes a string or a number.');
    }
    return escape(String(piece.value));
  });
  return texts.join('');
}
