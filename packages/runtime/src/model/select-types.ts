import type { Expr } from '../query/expressions/expr.js';
import type { Logic } from '../query/operators/logic.js';
import type { Operator } from '../query/operators/operator.js';
import type { Aggregation, Subset } from '../query/shape-terms.js';
import type {
  BigintTest,
  CheckedOrder,
  CountName,
  Criteria,
  DateTest,
  Filter,
  NumberTest,
  OrderPart,
  Single,
  Sorting,
  Test,
  TextTest,
} from './criteria-types.js';
import type { ReadOptions } from './find-options.js';
import type { CheckedSubset } from './include-types.js';
import type {
  AssociationOf,
  ComputedOf,
  Mistake,
  ModelTypes,
  TargetOf,
  ToMany,
  ToOne,
  Visible,
} from './types.js';

/** What a shape takes under a name of its own, for one value. */
type Computed = string | Expr | Aggregation;

/** The names that give one value in a row: the fields, `id` and each `numberOf…`. */
type ValueName<T extends ModelTypes> = Exclude<keyof T['where'], keyof T['associations']>;

type Named<T extends ModelTypes, K> = K extends keyof T['fields']
  ? T['fields'][K]
  : K extends 'id'
    ? T['key']
    : K extends keyof ComputedOf<T>
      ? ComputedOf<T>[K]
      : K extends CountName<T>
        ? number
        : unknown;

/** Where a path ends. `None` is null if it may not get there. */
interface End<T extends ModelTypes, Name, None> {
  readonly model: T;
  readonly name: Name;
  readonly none: None;
}

/** The `End` of a path, or never. `Steps` are the associations that it may go through. */
type Walk<T extends ModelTypes, P, Steps, None = never> = P extends `${infer First}.${infer Rest}`
  ? Step<Extract<AssociationOf<T, First>, Steps>, Rest, Steps, None>
  : P extends keyof T['where']
    ? End<T, P, None>
    : never;

type Step<A, Rest, Steps, None> = A extends { readonly types: infer T extends ModelTypes }
  ? [Single<T>] extends [never]
    ? never
    : Walk<T, Rest, Steps, None | (A extends ToOne<T, infer Missing> ? Missing : never)>
  : never;

type ToOneStep = { readonly none: unknown };

type ValueAt<E> = E extends End<infer T, infer K, infer None> ? Named<T, K> | None : never;

/** The names of a model that `pluck`, or an aggregate, can take. */
type Operand<T extends ModelTypes, Use> = Use extends 'count'
  ? keyof T['where']
  : Use extends 'sum' | 'avg'
    ? T['numeric'] | CountName<T>
    : Use extends 'pluck'
      ? ValueName<T>
      : Exclude<
          ValueName<T>,
          Holding<
            T,
            Use extends 'countDistinct' ? Operator<'json', never> : Operator<'json', never> | Uint8Array
          >
        >;

/** The names whose tests take one of `V`, which tells the type of a field. */
type Holding<T extends ModelTypes, V, K = keyof T['fields']> = K extends keyof T['where']
  ? V extends T['where'][K]
    ? K
    : never
  : never;

type Fits<E, Use> =
  E extends End<infer T, infer K, unknown> ? (K extends Operand<T, Use> ? true : false) : false;

/** The paths among `P` that `Use` cannot take. */
type Unfit<T extends ModelTypes, P, Use, Steps> = P extends string
  ? true extends Fits<Walk<T, P, Steps>, Use>
    ? never
    : P
  : never;

type Refusing<P extends string, Use extends string> = [P] extends [never]
  ? unknown
  : Mistake<`${P} is no field or path that ${Use}() takes`>;

/** Makes a misspelt path an error, and one of the wrong type. */
export type CheckedValue<T extends ModelTypes, P> = [P] extends [Aggregation<infer Name, infer A>]
  ? Refusing<Unfit<T, A, Name, unknown>, Name>
  : Refusing<Unfit<T, P, 'pluck', ToOneStep>, 'pluck'>;

type Aggregated<Name, V> = Name extends 'count' | 'countDistinct'
  ? number
  : Name extends 'sum'
    ? Exclude<V, null>
    : Name extends 'avg'
      ? (V extends bigint ? string : V) | null
      : V | null;

/** The value of a path, an `expr` or an aggregate. */
export type Plucked<T extends ModelTypes, P> =
  P extends Expr<infer V>
    ? V
    : P extends Aggregation<infer Name, infer A>
      ? Aggregated<Name, Plucked<T, A>>
      : ValueAt<Walk<T, P, unknown>>;

/**
 * What `select` takes: fields, associations and counts by their names, and anything else under a name of its own.
 *
 * @example
 * const card = { title: true, author: { name: true } } satisfies Shape<BookTypes>;
 */
export type Shape<T extends ModelTypes> = {
  readonly [K in keyof T['where']]?:
    | boolean
    | string
    | object
    | undefined
    | (K extends keyof T['associations'] ? Shape<TargetOf<T['associations'][K]>> : never);
} & {
  readonly [key: string]: boolean | string | object | undefined;
};

/** Makes a misspelt name an error, at any depth. A shape whose keys are not known is left to the run time. */
export type CheckedShape<T extends ModelTypes, S, IsNested = false> = string extends keyof S
  ? unknown
  : { readonly [K in keyof S]: CheckedEntry<T, K, S[K], IsNested> };

/** Each `V` that is right stands for itself, so that one right part of a union does not excuse another. */
type CheckedEntry<T extends ModelTypes, K, V, IsNested> = V extends Expr | undefined
  ? V
  : V extends string
    ? K extends keyof T['where']
      ? Mistake<`${K & string} takes true; give a path a key of its own`>
      : V & Refusing<Unfit<T, V, 'pluck', ToOneStep>, 'select'>
    : V extends Aggregation
      ? IsNested extends true
        ? Mistake<'an aggregate belongs at the top of the shape'>
        : V & CheckedValue<T, V>
      : V extends Subset<infer Name, infer C, infer S>
        ? CheckedSubset<
            T,
            Name,
            C,
            { order: SubsetOrder<TargetOf<AssociationOf<T, Name>>, C, S> },
            S extends undefined ? S : NestedShape<AssociationOf<T, Name>, S>
          >
        : K extends keyof T['associations']
          ? NestedShape<T['associations'][K], V>
          : K extends keyof T['where']
            ? boolean
            : V extends false
              ? V
              : Mistake<`there is no field or association ${K & string}`>;

type NestedShape<A, S> = S extends object ? CheckedShape<TargetOf<A>, S, true> : boolean;

type SubsetOrder<T extends ModelTypes, C, S> = CheckedOrder<T, C['order' & keyof C], ComputedKey<S>>;

type Flat<R> = { [K in keyof R]: R[K] } & {};

/**
 * The row that `select` returns for a shape. A key that is given as a `boolean` may be absent.
 *
 * @example
 * type Card = Selected<BookTypes, typeof card>;
 */
export type Selected<T extends ModelTypes, S> = S extends unknown
  ? T extends unknown
    ? Flat<Certain<T, S> & Possible<T, S>>
    : never
  : never;

type Certain<T extends ModelTypes, S> = {
  -readonly [K in keyof S as S[K] extends true | string | object ? K : never]: Value<T, K, S[K]>;
};

type Possible<T extends ModelTypes, S> = {
  -readonly [
    K in keyof S as S[K] extends true | string | object ? never : S[K] extends false | undefined ? never : K
  ]?: Value<T, K, Exclude<S[K], false | undefined>>;
};

type Value<T extends ModelTypes, K, V> = V extends Computed
  ? Plucked<T, V>
  : V extends Subset<infer Name, unknown, infer S>
    ? Nested<AssociationOf<T, Name>, S>
    : K extends keyof T['associations']
      ? Nested<T['associations'][K], V>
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

type ComputedKey<S, K = keyof S> = K extends keyof S
  ? [Extract<S[K], Computed>] extends [never]
    ? never
    : K
  : never;

/** With no such key it is never, since `{}` would take any order at all. */
type KeyOrder<Keys extends PropertyKey> = [Keys] extends [never] ? never : { readonly [K in Keys]?: Sorting };

type ShapeOrder<T extends ModelTypes, S> = OrderPart<T> | KeyOrder<ComputedKey<S>>;

/** Criteria whose `order` may name the keys of the shape. */
export type SelectCriteria<T extends ModelTypes, S> =
  | (Omit<Criteria<T>, 'order'> & { order?: ShapeOrder<T, S> | readonly ShapeOrder<T, S>[] | undefined })
  | Logic<Filter<T>>;

/** A `string` may be a decimal, which is compared with a number too. */
type StringTest =
  | string
  | number
  | null
  | readonly (string | number | null)[]
  | Operator<'equality' | 'comparison' | 'text', string | number>
  | Logic<StringTest>;

type TestOf<V, Present = NonNullable<V>> = unknown extends V
  ? unknown
  : [Present] extends [number]
    ? NumberTest
    : [Present] extends [bigint]
      ? BigintTest
      : [Present] extends [Date]
        ? DateTest
        : [Present] extends [string]
          ? string extends Present
            ? StringTest
            : TextTest<Present>
          : Test<Present>;

/** What `having` takes: a filter on the keys of the shape. */
type Having<T extends ModelTypes, S> =
  | {
      [K in ComputedKey<S> | (keyof S & ValueName<T>)]?: K extends ComputedKey<S>
        ? TestOf<Plucked<T, Extract<S[K], Computed>>>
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
