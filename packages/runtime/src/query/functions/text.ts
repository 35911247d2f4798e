import { sql } from 'kysely';
import type { Field } from '../../fields/field.js';
import { characters } from '../../fields/text.js';
import { constantOf, typeOf } from '../derived-field.js';
import type { Operand } from '../expressions/literal.js';
import { asInteger, asTexts } from './conversions.js';
import { called, mistake, onEveryEngine, type Callable, type Operation } from './definition.js';
import { INTEGER, textType } from './value-types.js';

const LONGEST = 1_000_000_000;

/** The call of an operation from text to text, which keeps its collation. */
export function calledOnText(operation: Operation, texts: readonly Field[]): Field {
  return called(operation, textType(typeOf(texts[0] as Field).collatedAs), texts);
}

export const concatenate: Operation & Callable = {
  name: '||',
  takes: [2, 2],
  resolve: (...operands) =>
    calledOnText(concatenate, asTexts('||', operands, ['integer', 'bigint', 'uuid', 'date'])),
  sql: {
    ...onEveryEngine((_, a, b) => sql`(${a} || ${b})`),
    mysql: (_, a, b) => sql`concat(${a}, ${b})`,
  },
  evaluate: (_, a: string, b: string) => a + b,
};

export const length: Operation & Callable = {
  name: 'length',
  takes: [1, 1],
  resolve: (...operands) => called(length, INTEGER, asTexts('length()', operands)),
  sql: {
    ...onEveryEngine((_, text) => sql`length(${text})`),
    mysql: (_, text) => sql`char_length(${text})`,
  },
  evaluate: (_, text: string) => characters(text),
};

/** It takes off spaces, and no other white space. */
export const trim: Operation & Callable = {
  name: 'trim',
  takes: [1, 1],
  resolve: (...operands) => calledOnText(trim, asTexts('trim()', operands)),
  sql: onEveryEngine((_, text) => sql`trim(${text})`),
  evaluate(_, text: string) {
    let [start, end] = [0, text.length];
    while (text[start] === ' ') start++;
    while (end > start && text[end - 1] === ' ') end--;
    return text.slice(start, end);
  },
};

/** The engines differ in what a place before the first, or a negative count, means. */
function atLeast(least: number, operand: Operand): Field {
  const number = asInteger('substr()', operand);
  const value = constantOf(number);
  if (typeof value === 'number' && value >= least && value <= LONGEST) return number;
  return mistake(`substr() takes a fixed place from 1, and a fixed count from 0, each up to ${LONGEST}.`);
}

/** `substr(text, start, count)`, in characters from 1. Without a count, it goes to the end. */
export const substr: Operation & Callable = {
  name: 'substr',
  takes: [2, 3],
  resolve: (text, start, count = { kind: 'value', value: LONGEST }) =>
    calledOnText(substr, [...asTexts('substr()', [text]), atLeast(1, start), atLeast(0, count)]),
  sql: {
    ...onEveryEngine((_, text, start, count) => sql`substr(${text}, ${start}, ${count})`),
    postgres: (_, text, start, count) => sql`substr(${text}, ${start}::integer, ${count}::integer)`,
  },
  evaluate: (_, text: string, start: number, count: number) =>
    [...text].slice(start - 1, start - 1 + count).join(''),
};
