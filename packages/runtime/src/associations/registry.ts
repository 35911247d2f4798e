import { QueryError } from '../errors/errors.js';
import { quote, suggest } from '../errors/wording.js';
import type { Field } from '../fields/field.js';
import { findComputed } from '../query/expressions/computed.js';
import type { ModelType } from '../records/model-type.js';
import type { AssociationDefinition } from '../tables/definition.js';
import type { Table } from '../tables/table.js';
import type { Association, Siblings } from './association.js';
import { BelongsTo } from './belongs-to.js';
import { HasMany } from './has-many.js';
import { Through } from './through.js';

/** The associations of one model. */
export class Associations implements Siblings {
  readonly table: Table;
  readonly #type: ModelType;
  readonly #declared = new Map<string, Association>();
  /** Keys that other models' associations, and run-time ones, use without this model declaring them. */
  readonly #implicit = new Map<string, BelongsTo>();

  constructor(type: ModelType) {
    this.#type = type;
    this.table = type.table;
    for (const [name, definition] of Object.entries(type.table.definition.associations ?? {})) {
      this.#declared.set(name, createAssociation(type, name, definition));
    }
  }

  get all(): Association[] {
    return [...this.#declared.values()];
  }

  get parents(): BelongsTo[] {
    return [
      ...this.all.filter((association) => association instanceof BelongsTo),
      ...this.#implicit.values(),
    ];
  }

  /** The associations whose children a delete deletes or sets free. */
  get dependents(): HasMany[] {
    return this.all.filter(
      (association): association is HasMany =>
        association instanceof HasMany && association.dependents !== undefined,
    );
  }

  findAssociation(name: string): Association | undefined {
    return this.#declared.get(name);
  }

  findComputed(name: string): Field | undefined {
    return findComputed(this, name);
  }

  association(name: string): Association {
    const association = this.#declared.get(name);
    if (association) return association;
    const model = this.#type.name;
    throw new QueryError(
      `${model} has no association ${quote(name)}. ${suggest(name, [...this.#declared.keys(), ...Object.keys(this.table.definition.computed ?? {})])}`,
      { model, field: name },
    );
  }

  implicitParent(owner: ModelType, keys: readonly string[]): BelongsTo {
    const name = `${keys.join()} (${owner.name})`;
    let parent = this.#implicit.get(name);
    if (!parent) {
      parent = new BelongsTo(associationsOf, this.#type, name, {
        kind: 'belongsTo',
        models: [owner.name],
        keys,
        constraint: false,
      });
      this.#implicit.set(name, parent);
    }
    return parent;
  }
}

export function createAssociation(
  type: ModelType,
  name: string,
  definition: AssociationDefinition,
): Association {
  if (definition.kind === 'belongsTo') return new BelongsTo(associationsOf, type, name, definition);
  return definition.kind === 'through'
    ? new Through(associationsOf, type, name, definition)
    : new HasMany(associationsOf, type, name, definition);
}

const registry = new WeakMap<ModelType, Associations>();

/** Resolved on first use, by when every model's module has been loaded. */
export function associationsOf(type: ModelType): Associations {
  let associations = registry.get(type);
  if (!associations) {
    registry.set(type, (associations = new Associations(type)));
    for (const association of associations.all)
      if (association instanceof HasMany) association.inverse.addInverse(association);
  }
  return associations;
}
