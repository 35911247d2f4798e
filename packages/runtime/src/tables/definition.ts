import type { FieldDefinition, Json } from '../fields/field-type.js';

export interface IndexDefinition {
  readonly fields: readonly string[];
  readonly unique?: boolean;
  readonly name?: string;
}

export interface BelongsToDefinition {
  readonly kind: 'belongsTo';
  /** The parent's model; several, with `typeField`, when polymorphic. */
  readonly models: readonly string[];
  /** The fields that hold the parent's key. */
  readonly keys: readonly string[];
  /** The parent's fields that they hold, when those are not its primary key. */
  readonly references?: readonly string[];
  readonly typeField?: string;
  readonly constraint?: false;
}

/** What narrows and orders the models of an association. */
export interface Selection {
  readonly scope?: Readonly<Record<string, Json>>;
  readonly order?: string;
  readonly limit?: number;
  readonly unique?: boolean;
  readonly singular?: string;
  readonly instanceOf?: () => new () => unknown[];
}

export interface HasManyDefinition extends Selection {
  readonly kind: 'hasMany' | 'hasOne';
  readonly model: string;
  /** The child's belongsTo, or, when it declares none, its fields that hold the owner's key. */
  readonly role: string | readonly string[];
  readonly dependents?: 'delete' | 'nullify';
}

export interface ThroughDefinition extends Selection {
  readonly kind: 'through';
  readonly model: string;
  readonly through: string;
  readonly source: string;
}

export type AssociationDefinition = BelongsToDefinition | HasManyDefinition | ThroughDefinition;

/** A model as the generator resolved it: every name is final, and nothing is left to infer. */
export interface ModelDefinition {
  readonly name: string;
  readonly table: string;
  /** Empty for a view or a keyless table. */
  readonly primary: readonly string[];
  readonly autoId?: boolean;
  readonly readOnly?: boolean;
  readonly fields: Readonly<Record<string, FieldDefinition>>;
  readonly indexes?: readonly IndexDefinition[];
  readonly associations?: Readonly<Record<string, AssociationDefinition>>;
  /** Each computed field's expression. */
  readonly computed?: Readonly<Record<string, string>>;
}
