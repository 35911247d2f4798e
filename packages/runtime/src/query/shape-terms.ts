import type { Expr } from './expressions/expr.js';

// What a shape or an include takes beside names.

declare const types: unique symbol;

type AggregateName = 'count' | 'countDistinct' | 'sum' | 'avg' | 'min' | 'max';
type Argument = string | Expr;

/** What `count()`, `sum()` and the other aggregates return. */
export class Aggregation<out Name extends AggregateName = AggregateName, out A = unknown> {
  declare readonly [types]: readonly [Name, A];
  /** @internal */
  readonly name: AggregateName;
  /** @internal None, or a field, a path or an `expr`. */
  readonly given: readonly unknown[];

  constructor(name: Name, given: readonly unknown[]) {
    this.name = name;
    this.given = given;
  }
}

/**
 * In a `select`, how many rows each group has, or how many values that are not null.
 *
 * @example
 * await Sale.select({ region: true, n: count() });
 */
export function count(): Aggregation<'count', undefined>;
export function count<A extends Argument>(of: A): Aggregation<'count', A>;
export function count(...given: unknown[]): Aggregation<'count'> {
  return new Aggregation('count', given);
}

/** In a `select`, how many different values a field, a path or an `expr` has in each group. */
export function countDistinct<A extends Argument>(of: A): Aggregation<'countDistinct', A> {
  return new Aggregation('countDistinct', [of]);
}

/** In a `select`, each group's sum, in the type of what is summed. It is 0 for no values. */
export function sum<A extends Argument>(of: A): Aggregation<'sum', A> {
  return new Aggregation('sum', [of]);
}

/** In a `select`, each group's mean, or null for no values. For a decimal or a bigint it is text. */
export function avg<A extends Argument>(of: A): Aggregation<'avg', A> {
  return new Aggregation('avg', [of]);
}

/** In a `select`, each group's least value, or null for none. */
export function min<A extends Argument>(of: A): Aggregation<'min', A> {
  return new Aggregation('min', [of]);
}

/** In a `select`, each group's greatest value, or null for none. */
export function max<A extends Argument>(of: A): Aggregation<'max', A> {
  return new Aggregation('max', [of]);
}

/** What `subset()` returns. */
export class Subset<out Name extends string = string, out C = unknown, out S = unknown> {
  declare readonly [types]: { readonly name: Name; readonly criteria: C; readonly shape: S };
  /** @internal */
  readonly association: string;
  /** @internal */
  readonly criteria: unknown;
  /** @internal */
  readonly shape: unknown;

  constructor(association: Name, criteria: unknown, shape: unknown) {
    this.association = association;
    this.criteria = criteria;
    this.shape = shape;
  }
}

/**
 * Some of a to-many association's rows, under a name of their own, in an `include` or a `select`. The `limit` counts for
 * each owner. In a `select`, it takes a shape too.
 *
 * @example
 * await Post.findAll({ include: { latest: subset('comments', { order: 'id desc', limit: 3 }) } });
 */
export function subset<Name extends string, const C extends object = object, const S = undefined>(
  association: Name,
  criteria?: C,
  shape?: S,
): Subset<Name, NoInfer<C>, NoInfer<S>> {
  return new Subset(association, criteria ?? {}, shape);
}
