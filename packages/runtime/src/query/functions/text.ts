import { sql } from 'kysely';
import type { Field } from '../../fields/field.js';
import { characters } from '../../fields/text.js';
import { typeOf } from '../derived-field.js';
import { asTexts } from './conversions.js';
import { called, onEveryEngine, type Callable, type Operation } from './definition.js';
import { INTEGER, textType } from './value-types.js';

/** The call of an operation from text to text, which keeps its collation. */
export function calledOnText(operation: Operation, texts: readonly Field[]): Field {
  return called(operation, textType(typeOf(texts[0] as Field).collatedAs), texts);
}

export const concatenate: Operation & Callable = {
  name: '||',
  takes: [2, 2],
  apply: (...operands) =>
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
  apply: (...operands) => called(length, INTEGER, asTexts('length()', operands)),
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
  apply: (...operands) => calledOnText(trim, asTexts('trim()', operands)),
  sql: onEveryEngine((_, text) => sql`trim(${text})`),
  evaluate(_, text: string) {
    let [start, end] = [0, text.length];
    while (text[start] === ' ') start++;
    while (end > start && text[end - 1] === ' ') end--;
    return text.slice(start, end);
  },
};
