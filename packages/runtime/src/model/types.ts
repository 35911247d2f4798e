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

/** It is expected where a call is wrong, so that the compiler's message says why. */
export interface Mistake<Reason extends string> {
  readonly mistake: Reason;
}

/**
 * `any` if `S` is, and otherwise nothing. The compiler checks an override of overloads with `any` for their type
 * parameters. So where a signature has this, a subclass keeps the one that it had before Storm took the name.
 */
export type Overridable<S> = 0 extends 1 & S ? NoInfer<S> : never;

/** The computed fields. A model that has none, and code from an earlier generator, does not say so. */
export type ComputedOf<T> = T extends { readonly computed: infer C } ? C : object;

export type TargetOf<A> = A extends { readonly types: infer T extends ModelTypes } ? T : never;
export type AssociationOf<T extends ModelTypes, K> = T extends unknown
  ? T['associations'][K & keyof T['associations']]
  : never;

export type JsonValue<V> = V extends Date | bigint | Uint8Array ? string : V;

/** The fields that are not hidden. */
export type Visible<T extends ModelTypes> = Omit<T['fields'], T['hidden']>;

/** What `toJSON()` answers. */
export type JsonOf<T extends ModelTypes> = { -readonly [K in keyof Visible<T>]: JsonValue<Visible<T>[K]> };

/** What `getChanges()` answers. `from` is undefined on a new model. */
export type Changes<F> = { -readonly [K in keyof F]?: { from: F[K] | undefined; to: F[K] } };

export declare const types: unique symbol;

/** The gathered types of a model instance. */
export type TypesOf<M> = M extends { readonly [types]: infer T extends ModelTypes } ? T : never;
