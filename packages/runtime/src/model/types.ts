import type { Operator } from '../query/operators/operator.js';
import type { Subset } from '../query/shape-terms.js';
import type { Collection } from './collection.js';
import type { Criteria, Selector } from './criteria-types.js';

/** The types of one model, gathered so that the runtime needs one type parameter. The generator writes them. */
export interface ModelTypes {
  /** The class that finders answer. */
  readonly model: object;
  readonly key: unknown;
  readonly fields: object;
  readonly attributes: object;
  readonly create: object;
  readonly where: object;
  readonly associations: object;
  /** Names of fields. `guarded` has all that request data may not set. */
  readonly required: string;
  readonly numeric: string;
  readonly hidden: string;
  readonly guarded: string;
}

/** A belongsTo or hasOne. `None` is null when there may be no model. */
export interface ToOne<T extends ModelTypes, None = never> {
  readonly types: T;
  readonly none: None;
}

/** A hasMany. `C` is its `instanceOf` class. */
export interface ToMany<T extends ModelTypes, C = unknown> {
  readonly types: T;
  readonly collection: C;
}

export type Optional<T> = { [K in keyof T]?: T[K] | undefined };
export type Writable<T> = { -readonly [K in keyof T]: T[K] };

export type TargetOf<A> = A extends { readonly types: infer T extends ModelTypes } ? T : never;
type NamesOf<T extends ModelTypes> = T extends unknown ? keyof T['associations'] : never;
type AssociationOf<T extends ModelTypes, K> = T extends unknown
  ? T['associations'][K & keyof T['associations']]
  : never;

/** Which associations to load: `{ author: true, reviews: { user: true } }`. */
export type Include<T extends ModelTypes> = {
  readonly [K in NamesOf<T>]?: boolean | Include<TargetOf<AssociationOf<T, K>>>;
};

/** An include, which may have subsets under names of their own. `Exactly` checks those. */
export type Includable<T extends ModelTypes> = Include<T> | { readonly [name: string]: unknown };

/** Makes a misspelt name an error even when it stands beside a right one. */
export type Exactly<T extends ModelTypes, I> = {
  readonly [K in keyof I]: I[K] extends Subset<infer Name, infer C, infer S>
    ? K extends NamesOf<T> | keyof T['model']
      ? never
      : [S] extends [undefined]
        ? Subset<ManyNames<T>, CheckedCriteria<TargetOf<AssociationOf<T, Name>>, C>>
        : never
    : K extends NamesOf<T>
      ? I[K] extends object
        ? Exactly<TargetOf<AssociationOf<T, K>>, I[K]>
        : boolean | object | undefined
      : never;
};

/** The names of the to-many associations. */
export type ManyNames<T extends ModelTypes> = T extends unknown
  ? {
      [K in keyof T['associations']]: T['associations'][K] extends { readonly collection: unknown }
        ? K
        : never;
    }[keyof T['associations']] &
      string
  : never;

/** What the criteria `C` of a subset must be. `Extra` gives the keys that take more than `Criteria` says. */
export type CheckedCriteria<T extends ModelTypes, C, Extra = IncludeIn<T, C>> = C extends Operator
  ? Selector<T>
  : {
      readonly [K in keyof C]: K extends keyof Extra
        ? Extra[K]
        : K extends keyof Criteria<T>
          ? Criteria<T>[K]
          : never;
    };

type IncludeIn<T extends ModelTypes, C> = { readonly include: Exactly<T, IncludeOf<C>> };
type IncludeOf<C> = C extends { readonly include: infer I } ? I : true;

/** The properties that an include adds to a model. */
export type Included<T extends ModelTypes, I> = {
  readonly [
    K in keyof I as I[K] extends Subset ? K : I[K] extends true | object ? K & keyof T['associations'] : never
  ]: I[K] extends Subset<infer Name, infer C>
    ? ValueOf<T['associations'][Name & keyof T['associations']], IncludeOf<C>>
    : ValueOf<T['associations'][K & keyof T['associations']], I[K]>;
};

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

type JsonValue<V> = V extends Date | bigint | Uint8Array ? string : V;

/** The fields that are not hidden. */
export type Visible<T extends ModelTypes> = Omit<T['fields'], T['hidden']>;

/** What `toJSON()` answers. */
export type JsonOf<T extends ModelTypes> = { -readonly [K in keyof Visible<T>]: JsonValue<Visible<T>[K]> };

/** What `toJSON({ include })` answers. */
export type JsonWith<T extends ModelTypes, I> = T extends unknown
  ? JsonOf<T> &
      (I extends object
        ? {
            -readonly [
              K in keyof I as I[K] extends Subset ? K : K & keyof T['associations']
            ]: I[K] extends Subset<infer Name, infer C>
              ? JsonValueOf<T['associations'][Name & keyof T['associations']], IncludeOf<C>>
              : JsonValueOf<T['associations'][K & keyof T['associations']], I[K]>;
          }
        : unknown)
  : never;

type JsonValueOf<A, I> =
  A extends ToMany<infer T>
    ? JsonWith<T, I>[]
    : A extends ToOne<infer T, infer None>
      ? JsonWith<T, I> | None
      : never;

/** What `getChanges()` answers. `from` is undefined on a new model. */
export type Changes<F> = { -readonly [K in keyof F]?: { from: F[K] | undefined; to: F[K] } };

export declare const types: unique symbol;

/** The gathered types of a model instance. */
export type TypesOf<M> = M extends { readonly [types]: infer T extends ModelTypes } ? T : never;
