import type { Expression } from 'kysely';
import type { Json } from '../fields/field-type.js';
import type { Expr } from '../query/expressions/expr.js';
import type { Logic, Related } from '../query/operators/logic.js';
import type { Operator } from '../query/operators/operator.js';
import type { ModelTypes, ToOne } from './types.js';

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

type OrderObject<T extends ModelTypes> = {
  readonly [K in keyof T['fields'] | 'id' | CountName<T>]?: Sorting;
} & {
  readonly [K in keyof T['associations']]?: T['associations'][K] extends ToOne<infer Target, unknown>
    ? OrderObject<Target>
    : never;
};

/** One part of an order. */
export type OrderPart<T extends ModelTypes> = string | Expr | OrderObject<T>;

/** `'created_at desc, author.name'`, `{ title: 'asc' }`, an `expr`, or a list of those. `[]` asks for no order. */
export type Order<T extends ModelTypes> = OrderPart<T> | readonly OrderPart<T>[];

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
