export type OperatorName =
  | 'eq'
  | 'ne'
  | 'gt'
  | 'gte'
  | 'lt'
  | 'lte'
  | 'between'
  | 'notIn'
  | 'like'
  | 'contains'
  | 'startsWith'
  | 'endsWith'
  | 'has'
  | 'hasNone'
  | 'and'
  | 'or'
  | 'not'
  | 'optional';

declare const operand: unique symbol;
declare const parts: unique symbol;
declare const filter: unique symbol;

/**
 * What `gt()`, `or()` and the other operators answer. It is a class so that no parsed JSON can pass for one.
 * The type parameters say where it may stand and what it takes.
 */
export class Operator<out Kind extends string = string, out T = unknown> {
  declare readonly [operand]: readonly [Kind, T];
  /** @internal */
  readonly name: OperatorName;
  /** @internal */
  readonly operands: readonly unknown[];

  constructor(name: OperatorName, operands: readonly unknown[]) {
    this.name = name;
    this.operands = operands;
  }
}

export function isOperator(value: unknown): value is Operator {
  return value instanceof Operator;
}

/** What `and`, `or`, `not` and `optional` answer. */
export interface Logic<out T> extends Operator<'logic', never> {
  readonly [parts]: T;
}

/** What `has` and `hasNone` answer. */
export interface Related<out T> extends Operator<'association', never> {
  readonly [filter]: T;
}

/** Where an operator stands in criteria, the compiler checks its parts against that place; elsewhere any will do. */
type Expected<T> = NoInfer<[T] extends [never] ? unknown : T>;

/** Equal to exactly one value, which is neither null nor a list. Use it for tokens, and for `json` fields. */
export function eq<const T extends NonNullable<unknown> | undefined>(value: T): Operator<'equality', T> {
  return new Operator('eq', [value]);
}

/** Not equal. `ne(null)` is `IS NOT NULL`. */
export function ne<const T>(value: T): Operator<'equality', NonNullable<T>> {
  return new Operator('ne', [value]);
}

/** Greater than. */
export function gt<const T>(value: T): Operator<'comparison', T> {
  return new Operator('gt', [value]);
}

/** Greater than or equal. */
export function gte<const T>(value: T): Operator<'comparison', T> {
  return new Operator('gte', [value]);
}

/** Less than. */
export function lt<const T>(value: T): Operator<'comparison', T> {
  return new Operator('lt', [value]);
}

/** Less than or equal. */
export function lte<const T>(value: T): Operator<'comparison', T> {
  return new Operator('lte', [value]);
}

/** From `low` to `high`, both included. */
export function between<const L, const H>(low: L, high: H): Operator<'comparison', L | H> {
  return new Operator('between', [low, high]);
}

/** None of the values. An empty list matches every row. */
export function notIn<const T>(values: readonly T[]): Operator<'comparison', NonNullable<T>> {
  return new Operator('notIn', [values]);
}

/** SQL's LIKE: `%` is any text, `_` any character, and a backslash makes the next one literal. */
export function like<T extends string | undefined>(pattern: T): Operator<'text', T & undefined> {
  return new Operator('like', [pattern]);
}

/** Contains this very text; `%` and `_` mean nothing. */
export function contains<T extends string | undefined>(text: T): Operator<'text', T & undefined> {
  return new Operator('contains', [text]);
}

/** Starts with this very text. */
export function startsWith<T extends string | undefined>(text: T): Operator<'text', T & undefined> {
  return new Operator('startsWith', [text]);
}

/** Ends with this very text. */
export function endsWith<T extends string | undefined>(text: T): Operator<'text', T & undefined> {
  return new Operator('endsWith', [text]);
}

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
