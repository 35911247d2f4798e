import type { Logic } from '../query/operators/logic.js';
import type { Operator } from '../query/operators/operator.js';
import type { Subset } from '../query/shape-terms.js';
import type { Collection } from './collection.js';
import type { CheckedOrder, CheckedWhere, Criteria, Filter, Selector } from './criteria-types.js';
import type {
  AssociationOf,
  ComputedOf,
  JsonValue,
  JsonOf,
  Mistake,
  ModelTypes,
  Overridable,
  TargetOf,
  ToMany,
  ToOne,
} from './types.js';

type NamesOf<T extends ModelTypes> = T extends unknown ? keyof T['associations'] : never;

/** The names that `load` takes. */
export type Loadable<T extends ModelTypes> = keyof T['associations'] | keyof ComputedOf<T>;

type ComputedNames<T> = T extends { readonly computed: infer C } ? keyof C : never;

/** Which associations and computed fields to load: `{ author: true, reviews: { user: true } }`. */
export type Include<T extends ModelTypes> = {
  readonly [K in NamesOf<T> | ComputedNames<T>]?: boolean | Include<TargetOf<AssociationOf<T, K>>>;
};

/** An include, which may have subsets under names of their own. `Include` is here for an editor's suggestions; `Exactly` checks. */
export type Includable<T extends ModelTypes> = Include<T> | object;

/** Makes a misspelt name an error even when it stands beside a right one. */
export type Exactly<T extends ModelTypes, I> = {
  readonly [K in keyof I]: K extends NamesOf<T>
    ? I[K] extends object
      ? Exactly<TargetOf<AssociationOf<T, K>>, I[K]>
      : boolean | object | undefined
    : Unlisted<T, K, I[K]>;
};

/** What an include must have under a key that is no association. A symbol is the key of a subset that stands under one. */
type Unlisted<T extends ModelTypes, K, V> =
  V extends Subset<infer Name, infer C, infer S>
    ? K extends keyof T['model'] | ComputedNames<T>
      ? NameTaken
      : S extends undefined
        ? CheckedSubset<T, Name, C, SubsetInclude<T, Name, C>>
        : Mistake<'in an include, a subset takes no shape'>
    : K extends symbol
      ? NameTaken
      : K extends ComputedNames<T>
        ? boolean | undefined
        : Mistake<`there is no association ${K & string}`>;

type NameTaken = Mistake<'a subset needs a name of its own'>;

interface SubsetInclude<T extends ModelTypes, Name, C> {
  readonly include: object & Exactly<TargetOf<AssociationOf<T, Name>>, IncludeOf<C>>;
}

/** What a subset with the criteria `C` must be. `Extra` has the keys that take more than `Criteria` says. */
export type CheckedSubset<T extends ModelTypes, Name extends string, C, Extra, S = unknown> = [
  Extract<AssociationOf<T, Name>, { readonly collection: unknown }>,
] extends [never]
  ? Mistake<`there is no to-many association ${Name}`>
  : Subset<Name, CheckedCriteria<TargetOf<AssociationOf<T, Name>>, C, Extra>, S>;

/** The criteria of a subset are no literal by the time they get here, so the compiler itself would let any key pass. */
type CheckedCriteria<T extends ModelTypes, C, Extra> = C extends Operator
  ? Selector<T>
  : {
      readonly [K in keyof C]: K extends keyof Extra
        ? Extra[K]
        : K extends 'where'
          ? CheckedWhere<T, C[K]>
          : K extends 'order'
            ? CheckedOrder<T, C[K]>
            : K extends keyof Criteria<T>
              ? Required<Criteria<T>>[K]
              : Mistake<`there is no field or association ${K & string}`>;
    };

type IncludeOf<C> = C extends { readonly include: infer I } ? I : true;

/** The keys of an include that name a subset, out of `K`. */
type SubsetNames<T extends ModelTypes, I, K = keyof I> = K extends keyof T['associations']
  ? never
  : I[K & keyof I] extends Subset<infer Name>
    ? Name extends keyof T['associations']
      ? K
      : never
    : never;

/** The keys of an include that give a model of `T` a property. */
type IncludedNames<T extends ModelTypes, I> = keyof I & (Loadable<T> | SubsetNames<T, I>);

/** The properties that an include adds to a model. */
export type Included<T extends ModelTypes, I> = {
  readonly [
    K in IncludedNames<T, I> as I[K] extends true | object ? K : never
  ]: K extends keyof T['associations']
    ? ValueOf<T['associations'][K], I[K]>
    : K extends keyof ComputedOf<T>
      ? ComputedOf<T>[K]
      : SubsetValue<T, I[K]>;
};

type SubsetValue<T extends ModelTypes, V> =
  V extends Subset<infer Name, infer C> ? ValueOf<AssociationOf<T, Name>, IncludeOf<C>> : never;

/** A model with the associations of an include. */
export type With<T extends ModelTypes, I> = T extends unknown
  ? I extends object
    ? T['model'] & Included<T, I>
    : T['model']
  : never;

type ValueOf<A, I> =
  A extends ToMany<infer T, infer C>
    ? Collection<With<T, I>> & C
    : A extends ToOne<infer T, infer None>
      ? With<T, I> | None
      : never;

/** What the getter of a to-many association of `T` takes. */
export type GetterCriteria<T extends ModelTypes, I> =
  | (Criteria<T> & { readonly include?: I & object & Exactly<T, I> })
  | Logic<Filter<T>>
  | undefined
  | Overridable<I>;

/** What `numberOf…` and `has…` take. */
export type CountCriteria<T extends ModelTypes, Erased> = Selector<T> | undefined | Overridable<Erased>;

/** What the getter of the to-many association `A` returns, with the include `I`. */
export type GetterResult<A, I> =
  A extends ToMany<infer T, infer C>
    ? I extends object
      ? ValueOf<A, I>
      : unknown extends C
        ? Collection<T['model']>
        : C
    : never;

/** What `toJSON({ include })` answers. */
export type JsonWith<T extends ModelTypes, I> = T extends unknown
  ? JsonOf<T> &
      (I extends object
        ? {
            [K in IncludedNames<T, I>]: K extends keyof T['associations']
              ? JsonValueOf<T['associations'][K], I[K]>
              : I[K] extends Subset<infer Name, infer C>
                ? JsonValueOf<AssociationOf<T, Name>, IncludeOf<C>>
                : JsonValue<ComputedOf<T>[K & keyof ComputedOf<T>]>;
          }
        : unknown)
  : never;

type JsonValueOf<A, I> =
  A extends ToMany<infer T>
    ? JsonWith<T, I>[]
    : A extends ToOne<infer T, infer None>
      ? JsonWith<T, I> | None
      : never;
