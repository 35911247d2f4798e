import { named } from '../derived-field.js';
import { escapeLike, likeTest, narrowed, refuse, textOperand } from '../field-tests.js';
import { folded } from '../functions/letter-case.js';
import type { Logic } from './logic.js';
import { fieldOperator, type Operator } from './operator.js';

function matcher<T>(name: string, text: unknown, patternOf: (text: string) => string): Operator<'text', T> {
  return fieldOperator(name, [text], (given) => {
    const field = narrowed(given, '');
    return likeTest(field, patternOf(textOperand(field, text)));
  });
}

/** SQL's LIKE: `%` is any text, `_` any character, and a backslash makes the next one literal. */
export function like<T extends string | undefined>(pattern: T): Operator<'text', T & undefined> {
  return matcher('like', pattern, (given) => given);
}

/** Contains this very text; `%` and `_` mean nothing. */
export function contains<T extends string | undefined>(text: T): Operator<'text', T & undefined> {
  return matcher('contains', text, (given) => `%${escapeLike(given)}%`);
}

/** Starts with this very text. */
export function startsWith<T extends string | undefined>(text: T): Operator<'text', T & undefined> {
  return matcher('startsWith', text, (given) => `${escapeLike(given)}%`);
}

/** Ends with this very text. */
export function endsWith<T extends string | undefined>(text: T): Operator<'text', T & undefined> {
  return matcher('endsWith', text, (given) => `%${escapeLike(given)}`);
}

type Caseless<V> =
  | V
  | null
  | readonly (string | null)[]
  | Operator<'equality' | 'comparison' | 'text', V>
  | Logic<Caseless<string>>;

/**
 * Makes a test of text ignore case, in every script and on every engine alike. Accents and spaces still count. It goes
 * around a value, a list or another operator.
 *
 * @example
 * await Book.findAllBy({ title: ignoreCase(contains('éa')) });
 */
export function ignoreCase(test: Caseless<string>): Operator<'text', never>;
export function ignoreCase(test: Caseless<string | undefined>): Operator<'text', undefined>;
export function ignoreCase(test: unknown): Operator<'text', undefined> {
  return fieldOperator('ignoreCase', [test], (given, inner) => {
    const field = narrowed(given, '');
    if (field.type.family !== 'text')
      refuse(field, `ignoreCase() is for text, and this field is of type ${field.definition.type}.`);
    return inner(named(folded(field), field.model, field.name), test);
  });
}
