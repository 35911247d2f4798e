import { QueryError } from '../errors/errors.js';

/** A real array, with Smalltalk's collection methods. */
export abstract class Sequence<T> extends Array<T> {
  /** `map`, `filter` and the other array methods answer plain arrays, as their types say. */
  static override get [Symbol.species](): ArrayConstructor {
    return Array;
  }

  constructor(items?: Iterable<T>) {
    super();
    // `Collection.of` and `Collection.from` pass a length.
    if (typeof items !== 'object') return;
    const list = Array.isArray(items) ? (items as T[]) : [...items];
    for (let n = 0; n < list.length; n++) this[n] = list[n]!;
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

  /** Calls a function for each item. An async one is awaited for each in turn, so await the answer. */
  eachDo(action: (item: T, index: number) => Promise<unknown>): Promise<this>;
  eachDo(action: (item: T, index: number) => void): this;
  eachDo(action: (item: T, index: number) => unknown): this | Promise<this> {
    const items = [...this];
    const from = (start: number): this | Promise<this> => {
      for (let n = start; n < items.length; n++) {
        const result = action(items[n]!, n);
        if (result instanceof Promise) return result.then(() => from(n + 1));
      }
      return this;
    };
    return from(0);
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
}

/** A promise is truthy, so an async test would pass every item. */
function answered(result: unknown): unknown {
  if (result instanceof Promise)
    throw new QueryError(
      'A collection cannot wait for an async test. Load what it needs first, with load().',
    );
  return result;
}
