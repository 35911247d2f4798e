import type { Expression } from 'kysely';
import type { Json } from '../fields/field-type.js';
import type { Expr } from '../query/expressions/expr.js';
import type { Logic, Related } from '../query/operators/logic.js';
import type { Operator } from '../query/operators/operator.js';
import type { Mistake, ModelTypes, ToOne } from './types.js';

/** What criteria take for a field whose values are `V`. */
export type Test<V> =
  V | null | readonly (V | null)[] | Operator<'equality' | 'comparison', V> | Logic<Test<V>>;

/** What criteria take for a field of text, or of an enum whose values are `V`. */
export type TextTest<V extends string = string> =
  V | null | readonly (V | null)[] | Operator<'equality' | 'comparison' | 'text', V> | Logic<TextTest<V>>;

export type NumberTest = Test<number | `${number}`>;
export type BigintTest = Test<bigint | number | `${number}`>;
export type DecimalTest = Test<string | number>;
export type DateTest = Test<Date | `${number}-${string}`>;

type FrozenJson =
  | string
  | number
  | boolean
  | null
  | readonly FrozenJson[]
  | { readonly [key: string]: FrozenJson | undefined };

/** A json field is compared through `eq` and `ne`, and its parts are tested through `at` and `includes`. */
export type JsonTest<V = Json> =
  null | Operator<'equality', V | FrozenJson> | Operator<'json', never> | Logic<JsonTest<V>>;

/** What criteria take for an association: `has`, `hasNone`, models or null. */
export type AssociationTest<T extends ModelTypes> =
  | T['model']
  | null
  | readonly (T['model'] | null)[]
  | Related<Filter<T>>
  | Operator<'equality' | 'comparison', T['model']>
  | Logic<AssociationTest<T>>;

/** What `where`, `has`, `and`, `or` and `not` take. */
export type Filter<T extends ModelTypes> =
  | T['where']
  | string
  | readonly [text: string, ...values: unknown[]]
  | Expr
  | Expression<unknown>
  | Logic<Filter<T>>;

/** Of an order. */
export type Direction = 'asc' | 'desc' | 'ASC' | 'DESC';

/** A direction, and where NULL comes if not where the engine puts it. */
export type Sorting = Direction | `${'asc' | 'desc'} nulls ${'first' | 'last'}`;

/** The `numberOf…` of each to-many association. */
export type CountName<T extends ModelTypes> = Exclude<
  Extract<keyof T['where'], `numberOf${string}`>,
  keyof T['fields'] | keyof T['associations']
>;

/** What a path can go through: `T`, unless it is the several models of a polymorphic association. */
export type Single<T extends ModelTypes, All = T> = T extends unknown
  ? [All] extends [T]
    ? T
    : never
  : never;

type FieldOrder<T extends ModelTypes> = { readonly [K in keyof T['fields'] | 'id']?: Sorting };

type OrderObject<T extends ModelTypes, Hidden = never> = {
  readonly [K in Exclude<keyof T['where'] | 'id', Hidden>]?: K extends keyof T['associations']
    ? OrderThrough<T['associations'][K]>
    : Sorting;
};

type OrderThrough<A> =
  A extends ToOne<infer T, unknown>
    ? [Single<T>] extends [never]
      ? Mistake<'a path does not go through a polymorphic association'>
      : OrderObject<T, T['hidden']>
    : Mistake<'a to-many association has no order. Use its numberOf…'>;

/** One part of an order. An `OrderObject` takes any `FieldOrder`, but code that is generic over `T` cannot tell. */
export type OrderPart<T extends ModelTypes> = string | Expr | FieldOrder<T> | OrderObject<T>;

/** `'created_at desc, author.name'`, `{ title: 'asc' }`, an `expr`, or a list of those. `[]` asks for no order. */
export type Order<T extends ModelTypes> = OrderPart<T> | readonly OrderPart<T>[];

/** Makes a key of the object `V` an error unless `Known` has it, where `V` is no literal. */
type OnlyKeys<V, Known> = V extends
  string | undefined | readonly unknown[] | Operator | Expr | Expression<unknown>
  ? unknown
  : {
      readonly [K in keyof V]: K extends keyof Known
        ? Known[K]
        : Mistake<`there is no field or association ${K & string}`>;
    };

/** What the `where` of a subset must be. */
export type CheckedWhere<T extends ModelTypes, W> = Filter<T> & OnlyKeys<W, T['where']>;

/** What the `order` of a subset must be. `Keys` are those of its shape. */
export type CheckedOrder<
  T extends ModelTypes,
  O,
  Keys extends PropertyKey = never,
> = O extends readonly unknown[]
  ? { readonly [N in keyof O]: CheckedOrder<T, O[N], Keys> }
  : O extends string | Expr | undefined
    ? O
    : O extends object
      ? OnlyKeys<O, OrderObject<T> & { [K in Keys]?: Sorting }>
      : Order<T>;

/** The keys of criteria that are not tests, apart from `include`. */
export interface Clauses<T extends ModelTypes> {
  where?: Filter<T>;
  order?: Order<T> | undefined;
  /** A count, or `'offset, count'`. */
  limit?: number | string | undefined;
  offset?: number | undefined;
  /** Pages count from 1. */
  limitPage?: readonly [page: number, size: number] | undefined;
}

/** Tests on fields and associations, with `where`, `order` and paging. A finder takes `include` beside them. */
export type Criteria<T extends ModelTypes> = Omit<T['where'], keyof Clauses<T> | 'include'> & Clauses<T>;

/** Criteria, or just `or(…)`, `and(…)` or `not(…)`. */
export type Selector<T extends ModelTypes> = Criteria<T> | Logic<Filter<T>>;

/** The attributes of `updateBy`, where a field may take an `expr`. */
export type Assignments<T extends ModelTypes> = {
  [K in keyof T['attributes']]: T['attributes'][K] | (K extends keyof T['fields'] ? Expr : never);
};
