import { Operator } from './operator.js';

// These combine other tests, wherever they stand, so `FilterBuilder` gives them their meaning.

declare const parts: unique symbol;
declare const filter: unique symbol;

/** What `and`, `or`, `not` and `optional` return. */
export interface Logic<out T> extends Operator<'logic', never> {
  readonly [parts]: T;
}

/** What `has` and `hasNone` return. */
export interface Related<out T> extends Operator<'association', never> {
  readonly [filter]: T;
}

/** Where an operator stands in criteria, the compiler checks its parts against that place; elsewhere any will do. */
type Expected<T> = NoInfer<[T] extends [never] ? unknown : T>;

/** The association has at least one model, which passes the filter if one is given. */
export function has<T = never>(...given: [filter?: Expected<T>]): Related<T> {
  return new Operator('has', given) as Related<T>;
}

/** The association has no model, or none that passes the filter. */
export function hasNone<T = never>(...given: [filter?: Expected<T>]): Related<T> {
  return new Operator('hasNone', given) as Related<T>;
}

/** Every part holds. The parts are filters, or tests on one field. */
export function and<T = never>(...parts: Expected<T>[]): Logic<T> {
  return new Operator('and', parts) as Logic<T>;
}

/** At least one part holds. The parts are filters, or tests on one field. */
export function or<T = never>(...parts: Expected<T>[]): Logic<T> {
  return new Operator('or', parts) as Logic<T>;
}

/** The part does not hold. As in SQL, a comparison with NULL neither holds nor fails. */
export function not<T = never>(part: Expected<T>): Logic<T> {
  return new Operator('not', [part]) as Logic<T>;
}

/** Drops the test when `part` is undefined, or is an operator on undefined, such as `gt(undefined)`. */
export function optional<T = never>(
  part: NoInfer<([T] extends [never] ? unknown : T) | Unsure<T> | undefined>,
): Logic<T> {
  return new Operator('optional', [part]) as Logic<T>;
}

type Unsure<T> = T extends Operator<infer Kind, infer Value> ? Operator<Kind, Value | undefined> : never;
