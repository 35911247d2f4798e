import type { Expr } from '../query/expressions/expr.js';
import type { Logic } from '../query/operators/logic.js';
import type { Aggregation, Subset } from '../query/shape-terms.js';
import type {
  BigintTest,
  CountName,
  Criteria,
  DateTest,
  Filter,
  NumberTest,
  OrderPart,
  Sorting,
  Test,
  TextTest,
} from './criteria-types.js';
import type { ReadOptions } from './find-options.js';
import type { CheckedCriteria, ManyNames, ModelTypes, TargetOf, ToMany, ToOne, Visible } from './types.js';

type Associations<T extends ModelTypes> = T['associations'];
type Association<T extends ModelTypes, K> = Associations<T>[K & keyof Associations<T>];

/** The value that a name gives in a row; never when it gives none. */
type Named<T extends ModelTypes, K> = K extends keyof T['fields']
  ? T['fields'][K]
  : K extends CountName<T>
    ? number
    : K extends 'id' & keyof T['where']
      ? T['key']
      : never;

/** The model and the last name that a path leads to, and null if it may not get there. `Many` allows to-many steps. */
type Walk<T extends ModelTypes, P, Many, None = never> = P extends `${infer First}.${infer Rest}`
  ? First extends keyof Associations<T>
    ? Associations<T>[First] extends ToOne<infer Target, infer Missing>
      ? Walk<Target, Rest, Many, None | Missing>
      : Many extends true
        ? Walk<TargetOf<Associations<T>[First]>, Rest, Many, None>
        : never
    : never
  : [model: T, name: P, none: None];

type ValueAt<W> = W extends [infer T extends ModelTypes, infer K, infer None]
  ? [Named<T, K>] extends [never]
    ? never
    : Named<T, K> | None
  : never;

/** Whether an aggregate can take what a path leads to. */
type Takes<Name, W> = W extends [infer T extends ModelTypes, infer K, unknown]
  ? Name extends 'sum' | 'avg'
    ? K extends T['numeric'] | CountName<T>
      ? true
      : never
    : Name extends 'count'
      ? K extends keyof T['where']
        ? true
        : never
      : [Named<T, K>] extends [never]
        ? never
        : true
  : never;

type Aggregated<Name, V> = Name extends 'count' | 'countDistinct'
  ? number
  : Name extends 'sum'
    ? unknown extends V
      ? V
      : NonNullable<V>
    : Name extends 'avg'
      ? (V extends bigint ? string : V) | null
      : V | null;

/** What `pluck` gives for each row. */
export type Plucked<T extends ModelTypes, P> =
  P extends Expr<infer V>
    ? V
    : P extends Aggregation<infer Name, infer A>
      ? Aggregated<Name, A extends Expr<infer V> ? V : ValueAt<Walk<T, A, true>>>
      : ValueAt<Walk<T, P, false>>;

/** It shows in the compiler's message. */
interface NoSuchPath<P> {
  readonly 'this is no field or path of a fitting type': P;
}

/** Makes a misspelt path an error. */
export type CheckedValue<T extends ModelTypes, P> = P extends string
  ? [Plucked<T, P>] extends [never]
    ? NoSuchPath<P>
    : unknown
  : P extends Aggregation<infer Name, infer A extends string>
    ? [Takes<Name, Walk<T, A, true>>] extends [never]
      ? NoSuchPath<A>
      : unknown
    : unknown;

/** What `select` takes: fields, associations and counts by their names, and anything else under a name of its own. */
export type Shape<T extends ModelTypes> = {
  readonly [K in keyof T['where']]?: boolean | object | undefined;
} & {
  readonly [key: string]: boolean | object | undefined;
};

/** Makes a misspelt name an error, at any depth. */
export type CheckedShape<T extends ModelTypes, S> = {
  readonly [K in keyof S]: S[K] extends Expr | Aggregation
    ? CheckedValue<T, S[K]>
    : S[K] extends Subset<infer Name, infer C, infer Inner>
      ? CheckedSubset<T, TargetOf<Association<T, Name>>, C, Inner>
      : K extends keyof Associations<T>
        ? S[K] extends object
          ? CheckedShape<TargetOf<Associations<T>[K]>, S[K]>
          : boolean | undefined
        : K extends keyof T['where']
          ? boolean | undefined
          : never;
};

type CheckedSubset<T extends ModelTypes, Target extends ModelTypes, C, S> = Subset<
  ManyNames<T>,
  CheckedCriteria<Target, C, { readonly order: ShapeOrder<Target, S> | undefined }>,
  S extends object ? CheckedShape<Target, S> : undefined
>;

type Flat<R> = { [K in keyof R]: R[K] } & {};

/** The row that `select` gives for a shape. A key that is given as a `boolean` may be absent. */
export type Selected<T extends ModelTypes, S> = T extends unknown
  ? Flat<
      { -readonly [K in keyof S as S[K] extends true | object ? K : never]: Value<T, K, S[K]> } & {
        -readonly [
          K in keyof S as S[K] extends true | object ? never : S[K] extends false | undefined ? never : K
        ]?: Value<T, K, Exclude<S[K], false | undefined>>;
      }
    >
  : never;

type Value<T extends ModelTypes, K, V> = V extends Expr | Aggregation
  ? Plucked<T, V>
  : V extends Subset<infer Name, unknown, infer Inner>
    ? Nested<Association<T, Name>, Inner>
    : K extends keyof Associations<T>
      ? Nested<Associations<T>[K], V>
      : Named<T, K>;

type Nested<A, S> =
  A extends ToMany<infer T>
    ? NestedRow<T, S>[]
    : A extends ToOne<infer T, infer None>
      ? NestedRow<T, S> | None
      : never;

type NestedRow<T extends ModelTypes, S> = S extends object
  ? Selected<T, S>
  : T extends unknown
    ? Flat<{ -readonly [K in keyof Visible<T>]: Visible<T>[K] }>
    : never;

/** The keys of a shape that have one value each, and are not the model's own names. */
type ComputedKey<S> = { [K in keyof S]: S[K] extends Expr | Aggregation ? K : never }[keyof S];

type ShapeOrderPart<T extends ModelTypes, S> = OrderPart<T> | { readonly [K in ComputedKey<S>]?: Sorting };
type ShapeOrder<T extends ModelTypes, S> = ShapeOrderPart<T, S> | readonly ShapeOrderPart<T, S>[];

/** Criteria whose `order` may name the keys of the shape. */
export type SelectCriteria<T extends ModelTypes, S> =
  (Omit<Criteria<T>, 'order'> & { order?: ShapeOrder<T, S> | undefined }) | Logic<Filter<T>>;

/** A decimal is text, and is compared with a number too. */
type TestOf<V> = unknown extends V
  ? unknown
  : [V] extends [number]
    ? NumberTest
    : [V] extends [bigint]
      ? BigintTest
      : [V] extends [Date]
        ? DateTest
        : [V] extends [string]
          ? TextTest<V> | (string extends V ? Test<V | number> : never)
          : Test<V>;

/** What `having` takes: a filter on the keys of the shape. */
type Having<T extends ModelTypes, S> =
  | {
      [
        K in keyof S as S[K] extends Expr | Aggregation
          ? K
          : K extends keyof Associations<T>
            ? never
            : K & keyof T['where']
      ]?: S[K] extends Expr | Aggregation
        ? TestOf<
            NonNullable<Plucked<T, S[K]>> extends infer V
              ? unknown extends Plucked<T, S[K]>
                ? unknown
                : V
              : never
          >
        : T['where'][K & keyof T['where']];
    }
  | string
  | readonly [text: string, ...values: unknown[]]
  | Expr
  | Logic<Having<T, S>>;

/** The third argument of `pluck`. */
export interface PluckOptions extends ReadOptions {
  /** Rows that are alike are given once. */
  readonly distinct?: boolean | undefined;
}

/** The third argument of `select`. */
export interface SelectOptions<T extends ModelTypes, S> extends PluckOptions {
  /** Keeps the groups, or the rows, whose keys pass this filter. */
  readonly having?: Having<T, S> | undefined;
}
