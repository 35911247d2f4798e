import { QueryError } from '../errors/errors.js';
import { checkOptions } from '../errors/options.js';
import type { Json } from '../fields/field-type.js';
import { stateOf, type Entity } from '../records/entity.js';
import { typeOfClass, type ModelType } from '../records/model-type.js';
import type { AssociationDefinition, Selection } from '../tables/definition.js';
import type { Association } from './association.js';
import { HasMany } from './has-many.js';
import { associationsOf, createAssociation } from './registry.js';
import type { RuntimeAssociation } from './runtime-associations.js';

/** The options of `BelongsTo`, `HasOne` and `HasMany`. They mean what they do in a schema file. */
export interface RuntimeAssociationOptions {
  /** The class, or its name. */
  readonly model: string | (abstract new (...args: never[]) => object);
  /** The field or column that holds the key. It must be declared as a field. */
  readonly referencedIn?: string;
  readonly role?: string;
  readonly dependents?: 'delete' | 'nullify';
  readonly scope?: Readonly<Record<string, Json>>;
  readonly order?: string;
  readonly limit?: number;
  /** For `addX` and `removeX`. The default is the name without a final s. */
  readonly singular?: string;
  readonly instanceOf?: new () => unknown[];
}

type Kind = 'belongsTo' | 'hasOne' | 'hasMany';

const OPTIONS: Record<Kind, readonly string[]> = {
  belongsTo: ['model', 'referencedIn'],
  hasOne: ['model', 'referencedIn', 'role', 'dependents'],
  hasMany: [
    'model',
    'referencedIn',
    'role',
    'dependents',
    'scope',
    'order',
    'limit',
    'singular',
    'instanceOf',
  ],
};

/** Every instance describes its own, and they must come to one association for their loads to be batched. */
const resolved = new WeakMap<ModelType, Map<string, Association>>();

/** A run-time association that works as a declared one does. Saves and deletes find it by themselves. */
export abstract class BuiltInAssociation implements RuntimeAssociation<object> {
  /** @internal */
  protected readonly kind: Kind;
  /** @internal */
  protected readonly name: string;
  /** @internal */
  protected readonly singular: string;
  readonly #options: RuntimeAssociationOptions;

  constructor(kind: Kind, name: string, options: RuntimeAssociationOptions) {
    checkOptions(`The run-time association ${name}`, options, OPTIONS[kind]);
    this.kind = kind;
    this.name = name;
    this.singular = options.singular ?? name.replace(/ies$/, 'y').replace(/s$/, '');
    this.#options = options;
  }

  abstract canHandle(method: string): boolean;
  abstract perform(model: object, method: string, args: unknown[]): unknown;

  save(): void {}

  delete(): void {}

  /** @internal For Storm's deletes. */
  dependentsOn(type: ModelType): HasMany | undefined {
    return this.#options.dependents ? (this.#resolve(type) as HasMany) : undefined;
  }

  /** @internal */
  protected associationOf(model: Entity): Association {
    return this.#resolve(stateOf(model).type);
  }

  #resolve(owner: ModelType): Association {
    const { model } = this.#options;
    const target =
      typeof model === 'string'
        ? owner.sibling(model)
        : typeOfClass(model, `The model option of ${this.name}`);
    const signature = JSON.stringify([this.kind, this.name, { ...this.#options, model: target.name }]);
    if (!resolved.has(owner)) resolved.set(owner, new Map());
    let association = resolved.get(owner)!.get(signature);
    if (!association) {
      association = createAssociation(owner, this.name, this.#definition(owner, target));
      if (association instanceof HasMany) association.inverse.addInverse(association);
      resolved.get(owner)!.set(signature, association);
    }
    return association;
  }

  #definition(owner: ModelType, target: ModelType): AssociationDefinition {
    const { referencedIn, role, instanceOf, ...rest } = this.#options;
    if (this.kind === 'belongsTo') {
      return {
        kind: 'belongsTo',
        models: [target.name],
        keys: [owner.table.field(referencedIn ?? `${this.name}Id`).name],
        constraint: false,
      };
    }
    const key = referencedIn === undefined ? undefined : target.table.field(referencedIn);
    const ways = associationsOf(target).parents.filter(
      (via) =>
        associationsOf(target).findAssociation(via.name) &&
        via.targets.includes(owner) &&
        (role ?? via.name) === via.name &&
        (!key || via.keys.includes(key)),
    );
    if (ways.length > 1) {
      throw new QueryError(
        `${owner.name}.${this.name}: ${target.name} has several ways back. Give a role: ${ways.map((via) => via.name).join(' or ')}.`,
        { model: owner.name, field: this.name },
      );
    }
    const fallback = `${role ?? owner.name.replace(/^./, (first) => first.toLowerCase())}Id`;
    const selection = { ...rest, ...(instanceOf && { instanceOf: () => instanceOf }) } as Selection;
    return {
      ...selection,
      kind: this.kind,
      model: target.name,
      role: ways[0]?.name ?? [(key ?? target.table.field(fallback)).name],
    };
  }
}
