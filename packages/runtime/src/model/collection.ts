import { QueryError } from '../errors/errors.js';
import { kindOf } from '../errors/wording.js';
import { isEntity, stateOf, valuesOf, type Entity } from '../records/entity.js';
import { assignAttributes, resolveAttributes } from '../saving/attributes.js';
import { deleteModels } from '../saving/delete.js';
import { saveModels } from '../saving/save.js';
import { loadTree } from './include.js';
import { parseLoad } from './include-tree.js';
import { visibleValues } from './serialize.js';
import type { Exactly, Include, Included, JsonOf, JsonWith, TypesOf, Visible } from './types.js';

type FieldName<M> = keyof TypesOf<M>['fields'] & string;

/** A real array, with Smalltalk's collection methods, and bulk methods when it holds models. */
export class Collection<T> extends Array<T> {
  /** `map`, `filter` and the other array methods answer plain arrays, as their types say. */
  static override get [Symbol.species](): ArrayConstructor {
    return Array;
  }

  constructor(items?: Iterable<T>) {
    super();
    // `Collection.of` and `Collection.from` pass a length.
    if (typeof items === 'object') for (const item of items) this.push(item);
  }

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

  /** The items that pass, in a collection of the same class. */
  select(test: (item: T, index: number) => unknown): this {
    const selected = new (this.constructor as new () => this)();
    this.forEach((item, index) => answered(test(item, index)) && selected.push(item));
    return selected;
  }

  /** The items that do not pass, in a collection of the same class. */
  reject(test: (item: T, index: number) => unknown): this {
    return this.select((item, index) => !answered(test(item, index)));
  }

  /** The first item that passes, or null. */
  detect(test: (item: T, index: number) => unknown): T | null {
    return this.find((item, index) => answered(test(item, index))) ?? null;
  }

  /** Calls a synchronous function for each item. To await each, use `for … of`. */
  eachDo(action: (item: T, index: number) => void): this {
    this.forEach((item, index) => action(item, index));
    return this;
  }

  /** How many items there are, or how many pass. */
  count(test?: (item: T, index: number) => unknown): number {
    return test ? this.select(test).length : this.length;
  }

  /** Appends an item to this collection. No association changes. */
  add(item: T): this {
    this.push(item);
    return this;
  }

  /** Takes out the item at an index, the last by default. No row is deleted. */
  cut(index: number = this.length - 1): this {
    if (!Number.isInteger(index) || index < 0 || index >= this.length) {
      throw new QueryError(`cut(${index}): the collection has ${this.length} items, counted from 0.`);
    }
    this.splice(index, 1);
    return this;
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
  load<K extends keyof TypesOf<T>['associations']>(
    ...names: K[]
  ): Promise<Collection<T & Included<TypesOf<T>, Record<K, true>>> & this>;
  load<const I extends Include<TypesOf<T>>>(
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
  async delete(): Promise<void> {
    return deleteModels(modelsIn(this, 'delete'));
  }

  /** Each model's JSON, with these loaded associations. */
  toJSON(): [TypesOf<T>] extends [never] ? T[] : JsonOf<TypesOf<T>>[];
  toJSON<const I extends Include<TypesOf<T>>>(options: {
    readonly include: I & Exactly<TypesOf<T>, I>;
  }): JsonWith<TypesOf<T>, I>[];
  toJSON(options?: unknown): unknown[] {
    // A model's own toJSON is called, since a subclass may have changed it.
    return this.map((item) =>
      isEntity(item) ? (item as unknown as { toJSON(options: unknown): unknown }).toJSON(options) : item,
    );
  }
}

/** A promise is truthy, so an async test would pass every item. */
function answered(result: unknown): unknown {
  if (result instanceof Promise)
    throw new QueryError(
      'A collection cannot wait for an async test. Load what it needs first, with load().',
    );
  return result;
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
