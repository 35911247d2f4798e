import { inspect, type InspectOptions } from 'node:util';
import {
  describeNothing,
  hasRuntimeAssociations,
  type AssociationList,
} from '../associations/runtime-associations.js';
import { tick } from '../context/clock.js';
import { currentContext, openScope } from '../context/context.js';
import { messagesByField, QueryError } from '../errors/errors.js';
import { changesOf } from '../records/changes.js';
import { Entity, isDeleted, isNew, stateOf, valuesOf } from '../records/entity.js';
import { takePreparedState } from '../records/instantiate.js';
import { track } from '../records/live-models.js';
import { ModelState } from '../records/model-state.js';
import { TYPE, type EntityClass } from '../records/model-type.js';
import { assignAttributes } from '../saving/attributes.js';
import { deleteModels } from '../saving/delete.js';
import { validationError, saveModel } from '../saving/save.js';
import { forceOf, lockOf, type FindOptions } from './find-options.js';
import { loadTree } from './include.js';
import { parseLoad } from './include-tree.js';
import { reload } from './reload.js';
import { enableRuntimeMethods } from './runtime-methods.js';
import { toJson, visibleValues } from './serialize.js';
import type { Exactly, Includable, Included, JsonWith, Loadable } from './include-types.js';
import type { Changes, JsonOf, ModelTypes, types } from './types.js';
import { increment } from '../saving/increment.js';
import { restore } from '../saving/soft-delete.js';
import { promised } from '../language/awaitable.js';

const NOT_ENUMERABLE: PropertyDescriptor = { value: undefined, writable: true, configurable: true };

/** The base of every generated class. Fields are plain properties, and `save()` writes those that changed. */
export abstract class Model<T extends ModelTypes = ModelTypes> extends Entity {
  declare readonly [types]: T;

  /** A new model, with the schema's defaults under these attributes. */
  constructor(attributes?: T['attributes']) {
    const type = (new.target as unknown as EntityClass)[TYPE];
    const loaded = takePreparedState(type);
    super(loaded ?? new ModelState(type, undefined, undefined, tick()));
    for (const { name } of type.table.secrets) Object.defineProperty(this, name, NOT_ENUMERABLE);
    if (loaded) type.read(this, loaded.row!);
    else initialize(this, attributes);
    if (hasRuntimeAssociations(this)) enableRuntimeMethods(this);
  }

  /** The primary key, whatever its name: an object for a composite key. A new model may have none yet. */
  getId(): T['key'] {
    const { primary } = stateOf(this).type.table;
    if (primary.length < 2) return primary[0] && valuesOf(this)[primary[0].name];
    return Object.fromEntries(primary.map(({ name }) => [name, valuesOf(this)[name]]));
  }

  /** Sets the primary key, whatever its name. */
  setId(id: T['key']): this {
    const { table, name: model } = stateOf(this).type;
    if (table.primary.length === 0) throw new QueryError(`${model} has no primary key to set.`, { model });
    assignAttributes(this, table.primary.length === 1 ? { [table.primary[0]!.name]: id } : id);
    return this;
  }

  /** Whether it has never been saved. */
  isNew(): boolean {
    return isNew(this);
  }

  /** The fields that `save()` would write, each with its stored and its present value. */
  getChanges(): Changes<T['fields']> {
    return changesOf(this) as Changes<T['fields']>;
  }

  /** Sets fields and associations, without saving. */
  updateAttributes(attributes: T['attributes']): this {
    assignAttributes(this, attributes);
    return this;
  }

  /** Saves it with its hooks, new parents and children, all or none. Answers false when any is invalid. */
  save(): Promise<boolean> {
    return promised(() => saveModel(this));
  }

  /** `save()`, but throws a `ValidationError` when it is invalid. */
  async saveOrThrow(): Promise<this> {
    if (!(await this.save())) throw validationError(this);
    return this;
  }

  /** Deletes its row, with its hooks and dependents, all or none. With `force`, a `softDelete` model's row goes too. */
  async delete(options?: { readonly force?: boolean | undefined }): Promise<void> {
    return deleteModels([this], forceOf(stateOf(this).type.name, options));
  }

  /** Whether it has been deleted, softly or for good. */
  isDeleted(): boolean {
    return isDeleted(this);
  }

  /** Takes back a soft delete, for it and for the children that were deleted with it. */
  async restore(): Promise<this> {
    await restore(this);
    return this;
  }

  /** Has the database add to a field, in one statement, within the field's `min` and `max`. No hooks run. */
  async increment<K extends T['numeric'] & keyof T['fields']>(
    field: K,
    amount: NonNullable<T['fields'][K]> | number = 1,
  ): Promise<this> {
    await increment(this, field, amount);
    return this;
  }

  /** Reads its row again, and drops its unsaved changes. */
  async reload(options?: FindOptions): Promise<this> {
    await reload(
      this,
      lockOf(stateOf(this).type.name, 'reload', options),
      options?.withDeleted ?? isDeleted(this),
    );
    return this;
  }

  /** Loads associations and makes them properties. Use what it answers, whose type has them. */
  load<K extends Loadable<T>>(...names: K[]): Promise<this & Included<T, Record<K, true>>>;
  load<const I extends Includable<T>>(include: I & Exactly<T, I>): Promise<this & Included<T, I>>;
  async load(...given: unknown[]): Promise<unknown> {
    await loadTree([this], parseLoad([stateOf(this).type], given));
    return this;
  }

  /** In `validate()`: reports the message, about a field if one is named, unless the condition holds. */
  check(
    condition: boolean,
    message: string,
    field?: (keyof T['fields'] | keyof T['associations']) & string,
  ): this {
    const state = stateOf(this);
    const { type } = state;
    if ((condition as unknown) instanceof Promise)
      throw new QueryError(`${type.name}: check() was given a promise. Await it.`, { model: type.name });
    if (!condition) (state.issues ??= []).push({ message, field });
    return this;
  }

  /** Why the last save answered false. */
  getErrors(): string[] {
    return (stateOf(this).issues ?? []).map((issue) => issue.message);
  }

  /** The same messages by field: `base` has those about no field, and `books.title` those of a dependent. */
  getErrorsByField(): Record<string, string[]> {
    return messagesByField(stateOf(this).issues ?? []);
  }

  /** The fields that are not hidden, and the loaded associations that are asked for. */
  toJSON(): JsonOf<T>;
  toJSON<const I extends Includable<T>>(options: { readonly include: I & Exactly<T, I> }): JsonWith<T, I>;
  toJSON(options?: unknown): unknown {
    return toJson(this, options);
  }

  /** Override it to add associations at run time. */
  describeAssociationsOn(associations: AssociationList): void;
  describeAssociationsOn(): void {}

  /** What `console.log` shows: no hidden field. */
  [inspect.custom](depth: number, options: InspectOptions): string {
    const { name } = stateOf(this).type;
    return depth < 0 ? `[${name}]` : `${name} ${inspect(visibleValues(this), { ...options, depth })}`;
  }
}

Object.defineProperty(Model.prototype, 'describeAssociationsOn', { value: describeNothing });

function initialize(model: Entity, attributes: unknown): void {
  for (const field of stateOf(model).type.table.fields) valuesOf(model)[field.name] = field.initial();
  if (attributes !== undefined) assignAttributes(model, attributes);
  const scope = openScope(currentContext());
  if (scope) scope.note(model);
  else track(model);
}
