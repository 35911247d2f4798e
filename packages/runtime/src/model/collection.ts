import { QueryError } from '../errors/errors.js';
import { kindOf } from '../errors/wording.js';
import { isEntity, stateOf, valuesOf, type Entity } from '../records/entity.js';
import { assignAttributes, resolveAttributes } from '../saving/attributes.js';
import { deleteModels } from '../saving/delete.js';
import { saveModels } from '../saving/save.js';
import { loadTree } from './include.js';
import { parseLoad } from './include-tree.js';
import { Sequence } from './sequence.js';
import { ownJson, visibleValues } from './serialize.js';
import type { Exactly, Includable, Included, JsonWith, Loadable } from './include-types.js';
import type { JsonOf, TypesOf, Visible } from './types.js';
import { forceOf } from './find-options.js';

type FieldName<M> = keyof TypesOf<M>['fields'] & string;

/** What finders answer: a real array, with bulk methods when it holds models. */
export class Collection<T> extends Sequence<T> {
  /** What a function answers for each item, or each item's field of this name. */
  collect<K extends keyof T>(field: K): Collection<T[K]>;
  collect<R>(transform: (item: T, index: number) => R): Collection<R>;
  collect(how: keyof T | ((item: T, index: number) => unknown)): Collection<unknown> {
    return new Collection(
      this.map(
        typeof how === 'function' ? (item, index) => how(item, index) : (item) => propertyOf(item, how),
      ),
    );
  }

  /** Sets attributes on every model, without saving. */
  set(attributes: TypesOf<T>['attributes']): this {
    const models = modelsIn(this, 'set');
    for (const model of models) resolveAttributes(stateOf(model).type, attributes);
    for (const model of models) {
      assignAttributes(model, attributes);
      // Each model gets its own Date or JSON, or changing one in place would change them all.
      for (const { name, type } of stateOf(model).type.table.fields) {
        if (type.revive && Object.values(attributes).includes(valuesOf(model)[name]))
          valuesOf(model)[name] = structuredClone(valuesOf(model)[name]);
      }
    }
    return this;
  }

  /** Copies one field's value to another in every model, without saving. */
  copy(from: FieldName<T>, to: FieldName<T>): this {
    for (const model of modelsIn(this, 'copy')) {
      const { table } = stateOf(model).type;
      valuesOf(model)[table.field(to).name] = structuredClone(valuesOf(model)[table.field(from).name]);
    }
    return this;
  }

  /** The models as plain objects, without their hidden fields. */
  get(): Visible<TypesOf<T>>[] {
    return modelsIn(this, 'get').map(visibleValues) as Visible<TypesOf<T>>[];
  }

  /** Loads associations for every model, with one query each, and makes them properties. */
  load<K extends Loadable<TypesOf<T>>>(
    ...names: K[]
  ): Promise<Collection<T & Included<TypesOf<T>, Record<K, true>>> & this>;
  load<const I extends Includable<TypesOf<T>>>(
    include: I & Exactly<TypesOf<T>, I>,
  ): Promise<Collection<T & Included<TypesOf<T>, I>> & this>;
  async load(...given: unknown[]): Promise<unknown> {
    const models = modelsIn(this, 'load');
    if (models.length > 0)
      await loadTree(models, parseLoad([...new Set(models.map((model) => stateOf(model).type))], given));
    return this;
  }

  /** Saves every model, all or none. Answers false when any is invalid; ask each for its errors. */
  async save(): Promise<boolean> {
    return saveModels(modelsIn(this, 'save'));
  }

  /** Deletes every model, with hooks and dependents, all or none. */
  async delete(options?: { readonly force?: boolean | undefined }): Promise<void> {
    return deleteModels(modelsIn(this, 'delete'), forceOf('Collection', options));
  }

  /** Each model's JSON, with these loaded associations. */
  toJSON(): [TypesOf<T>] extends [never] ? T[] : JsonOf<TypesOf<T>>[];
  toJSON<const I extends Includable<TypesOf<T>>>(options: {
    readonly include: I & Exactly<TypesOf<T>, I>;
  }): JsonWith<TypesOf<T>, I>[];
  toJSON(options?: unknown): unknown[] {
    return this.map((item) => (isEntity(item) ? ownJson(item, options) : item));
  }
}

function propertyOf<T>(item: T, name: keyof T): unknown {
  return isEntity(item) && !(name in item)
    ? valuesOf(item)[stateOf(item).type.table.field(String(name)).name]
    : item[name];
}

function modelsIn(items: readonly unknown[], method: string): Entity[] {
  return items.map((item) => {
    if (isEntity(item)) return item;
    throw new QueryError(`${method}() is for a collection of models, and this one holds ${kindOf(item)}.`);
  });
}
