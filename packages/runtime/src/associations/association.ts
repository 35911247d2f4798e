import type { TableHistory } from '../context/clock.js';
import type { Context } from '../context/context.js';
import { QueryError } from '../errors/errors.js';
import { kindOf } from '../errors/wording.js';
import type { Relation, Subject, Way } from '../query/subject.js';
import type { Condition } from '../query/query.js';
import type { Binding } from '../records/binding.js';
import { isEntity, stateOf, Entity } from '../records/entity.js';
import { isCurrent } from '../records/gate.js';
import type { ModelType } from '../records/model-type.js';
import type { Field } from '../fields/field.js';
import type { KeyId } from '../tables/keys.js';
import type { Undo } from './undo.js';

/** One join on the way from an owner to its associated models. */
export interface Step {
  readonly type: ModelType;
  /** Fields of the table before, and the fields of this step's table that equal them. */
  readonly outer: readonly Field[];
  readonly fields: readonly Field[];
  readonly where: Condition;
  /** What the table before must pass: a polymorphic key's type. */
  readonly outerWhere: Condition;
}

/** The associations of one model, as the others reach them. */
export interface Siblings extends Subject {
  association(name: string): Association;
  /** The belongsTo for children that hold this owner's key without declaring one. */
  implicitParent(owner: ModelType, keys: readonly string[]): Association;
}

export type Registry = (type: ModelType) => Siblings;

/** What belongsTo, hasOne, hasMany and through have in common. */
export abstract class Association implements Relation {
  readonly owner: ModelType;
  readonly name: string;
  protected readonly registry: Registry;

  constructor(registry: Registry, owner: ModelType, name: string) {
    this.registry = registry;
    this.owner = owner;
    this.name = name;
  }

  /** Whether it returns a collection. */
  abstract readonly many: boolean;
  abstract get targets(): readonly ModelType[];
  /** `target` picks one model of a polymorphic association. */
  abstract steps(target?: ModelType): readonly Step[];

  /** What holds the loaded models, which each new load replaces; undefined until the first. */
  abstract lastLoad(model: Entity): object | undefined;
  /** What to ask the database for; undefined when there can be nothing. */
  abstract requestId(model: Entity): KeyId | undefined;
  /** Whether it is loaded, and the gate lets this context have all of that with no new read. */
  abstract isCurrent(context: Context, model: Entity): boolean;
  /** Reads the rows for these owners, which are of one database, and changes none of them. Nothing read before `since` will do. */
  abstract fetch(
    context: Context,
    binding: Binding,
    owners: readonly Entity[],
    since?: number,
  ): Promise<Map<KeyId, readonly Entity[]>>;
  /** Gives an owner what was fetched for it. In a transaction, returns the function that takes it back. */
  abstract accept(context: Context, model: Entity, found: readonly Entity[]): Undo | undefined;
  /** Whether what is loaded was read before this moment, or before a write to one of these tables that it does not know of. */
  abstract isBehind(model: Entity, moment: number, histories: readonly TableHistory[]): boolean;
  /** What the owner's getter returns, unsaved changes included. */
  abstract view(model: Entity): Entity[];
  /** As an attribute: one model or null, or a list. */
  abstract set(model: Entity, value: unknown): void;

  abstract exists(filter: (subject: Subject) => Condition): Condition;
  abstract is(value: unknown): Condition;
  abstract follow(): Way;

  get label(): string {
    return `${this.owner.name}.${this.name}`;
  }

  isLoaded(model: Entity): boolean {
    return this.lastLoad(model) !== undefined;
  }

  /** Whether the gate lets this context have what a fetch gave, with no new read. */
  areCurrent(context: Context, fetched: readonly Entity[]): boolean {
    return fetched.every((model) => isCurrent(context, model));
  }

  /** The tables that a fetch reads. */
  histories(context: Context, binding: Binding): TableHistory[] {
    return this.targets
      .flatMap((target) => this.steps(target))
      .map((step) => binding.related(step.type, context).history);
  }

  refuse(message: string): never {
    throw new QueryError(`${this.label}: ${message}`, { model: this.owner.name, field: this.name });
  }

  checkTarget(value: unknown): Entity {
    if (isEntity(value) && this.targets.includes(stateOf(value).type)) return value;
    const wanted = this.targets.map((target) => target.name).join(' or ');
    if (!isEntity(value) && value instanceof Entity)
      this.refuse(
        "a wrapper or a proxy cannot stand for a model here. Give the model itself, or stub this model's getter.",
      );
    if (!isEntity(value)) this.refuse(`expected a model of ${wanted}, not ${kindOf(value)}.`);
    const { name } = stateOf(value).type;
    this.refuse(
      `expected a model of ${wanted}, not of ${name}${wanted.includes(name) ? ' from another generated set' : ''}.`,
    );
  }
}

/** The database that a model came from, or would be saved to. */
export function bindingOf(model: Entity, context: Context): Binding {
  const { binding, type } = stateOf(model);
  return binding ?? type.binding(context);
}
