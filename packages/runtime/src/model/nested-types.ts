import type { ModelTypes, ToMany, ToOne } from './types.js';

/** The names of the associations of `T` that lead to this one owner. A nested child gets that from where it stands. */
type LeadingTo<T extends ModelTypes, Owner extends ModelTypes> = {
  [K in keyof T['associations']]: T['associations'][K] extends ToOne<infer U, unknown>
    ? Owner['model'] extends U['model']
      ? K
      : never
    : never;
}[keyof T['associations']];

type WithOptional<C, K> = C extends unknown ? Omit<C, K & keyof C> & Partial<Pick<C, K & keyof C>> : never;

/** The attributes of a new model of `T`, inside those of an `Owner`. A polymorphic association takes none. */
type Inner<T extends ModelTypes, Owner extends ModelTypes, All = T> = T extends unknown
  ? [All] extends [T]
    ? Nested<T, WithOptional<T['create'], LeadingTo<T, Owner>>>
    : never
  : never;

type InPlaceOfModels<A, Owner extends ModelTypes> =
  A extends ToMany<infer T>
    ? readonly (T['model'] | Inner<T, Owner>)[]
    : A extends ToOne<infer T, unknown>
      ? Inner<T, Owner>
      : never;

/** The attributes `C` of a model of `T`, in which each association also takes the attributes of new models. */
export type Nested<T extends ModelTypes, C> = {
  [K in keyof C]: K extends keyof T['associations'] ? C[K] | InPlaceOfModels<T['associations'][K], T> : C[K];
};

/** What `create` takes. */
export type NestedCreate<T extends ModelTypes> = Nested<T, T['create']>;
