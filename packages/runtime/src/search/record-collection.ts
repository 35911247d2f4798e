import dayjs from 'dayjs';
import utc from 'dayjs/plugin/utc.js';
import type { DataSource } from '../context/data-source.js';
import { sourceOf, type DatabaseHandle } from '../context/database-handle.js';
import { QueryError } from '../errors/errors.js';
import { quote, suggest } from '../errors/wording.js';
import { readInstant } from '../fields/instant-formats.js';
import { Collection } from '../model/collection.js';
import { Sequence } from '../model/sequence.js';
import type { RowValues } from './any-table.js';
import { entriesToSet, keyNamed, LooseRecord, newRecord, stateOfRecord, type Loose } from './loose-record.js';
import { addMagicMethods, nounOf, type Noun } from './magic.js';
import { copyOf, saveRecords } from './record-saving.js';

/** A collection of loose records, with `setX` for each of their keys. */
export type Records<R = RowValues, Item = Loose<R>> = RecordCollection<Item> & {
  readonly [setter: `set${Capitalize<string>}`]: (value: unknown) => Records<R, Item>;
} & {
  readonly [K in keyof R as `set${Noun<K>}`]: (value: R[K]) => Records<R, Item>;
};

/** Loose records, changed and saved together. */
export class RecordCollection<Item = Loose> extends Sequence<Item> {
  #source: DataSource | undefined;
  #class = LooseRecord;

  /** @internal For Storm's own use. */
  static on(source: DataSource, records: readonly LooseRecord[]): RecordCollection<unknown> {
    const collection = new RecordCollection<unknown>(records);
    collection.#source = source;
    return collection;
  }

  /** What a function answers for each record, or each record's value under this key. */
  collect<R = unknown>(how: string | ((item: Item, index: number) => R)): Collection<R> {
    return new Collection(
      this.map((item, index) =>
        typeof how === 'function' ? how(item, index) : ((item as LooseRecord).get(how) as R),
      ),
    );
  }

  /** Appends a record, or a plain row as a new record. */
  override add(row: Item | Readonly<RowValues>): this {
    const source = this.#source ?? (this.length > 0 ? stateOfRecord(this.#records()[0]!).source : undefined);
    return super.add(
      (row instanceof LooseRecord ? row : newRecord(source, row as RowValues, this.#class)) as Item,
    );
  }

  /** Makes every record, and those added later, an instance of this subclass of `LooseRecord`. */
  setModel<M extends LooseRecord>(Class: new (row: RowValues) => M): RecordCollection<Item & M> {
    if (!(Class?.prototype instanceof LooseRecord))
      throw new QueryError('setModel() takes a class that extends LooseRecord.');
    this.#class = Class;
    this.#records().forEach((record, index) => {
      const { source, origins, stored } = stateOfRecord(record);
      const replacement = newRecord(source, record.get(), this.#class);
      Object.assign(stateOfRecord(replacement), { origins, stored });
      this[index] = replacement as Item;
    });
    return this as never;
  }

  /** Sets a value in every record, or those of an object. */
  set(key: string, value: unknown): this;
  set(values: object): this;
  set(key: string | object, value?: unknown): this {
    const entries = entriesToSet(key, value);
    for (const record of this.#records()) for (const [name, each] of entries) record.set(name, copyOf(each));
    return this;
  }

  /** Copies one key's value to another in every record. */
  copy(from: string, to: string): this {
    const values = this.#valuesOf(from);
    this.#records().forEach((record, index) => record.set(to, copyOf(values[index])));
    return this;
  }

  /** Rewrites a Date, a date in text or an epoch number in every record, in UTC, by a Day.js pattern. Null stays null. */
  formatTime(key: string, pattern = 'YYYY-MM-DD HH:mm:ss'): this {
    dayjs.extend(utc);
    const texts = this.#valuesOf(key).map((value, index) => {
      const time = value instanceof Date ? value.getTime() : readInstant(value, undefined);
      if (value === null || value === undefined) return value;
      if (time === undefined || Number.isNaN(time))
        throw new QueryError(
          `formatTime: in record ${index}, ${quote(key)} is no date. Nothing was changed.`,
        );
      return dayjs.utc(time).format(pattern);
    });
    this.#records().forEach((record, index) => record.set(key, texts[index]));
    return this;
  }

  /** The records as plain objects. */
  get(): RowValues[] {
    return this.#records().map((record) => record.get());
  }

  /** Saves every record into each table, all or none. */
  async save(tables: string | readonly string[], database?: DatabaseHandle): Promise<this> {
    await saveRecords(this.#records().map(stateOfRecord), tables, database && sourceOf(database, 'save'));
    return this;
  }

  #records(): LooseRecord[] {
    return this.map((item) => {
      if (item instanceof LooseRecord) return item;
      throw new QueryError(
        'This collection holds something that is no record. Append rows with add(), not push().',
      );
    });
  }

  /** A misspelt key would otherwise be undefined everywhere, in silence. */
  #valuesOf(key: string): unknown[] {
    const values = this.#records().map((record) => record.get(key));
    if (values.length === 0 || values.some((value) => value !== undefined)) return values;
    throw new QueryError(
      `No record has ${quote(key)}. ${suggest(key, Object.keys(this.#records()[0]!.get()))}`,
    );
  }
}

addMagicMethods(RecordCollection.prototype as RecordCollection<LooseRecord>, (method, records) => {
  const noun = nounOf(method, 'set');
  return (
    noun &&
    ((value: unknown) => records.eachDo((record) => void record.set(keyNamed(record, noun), copyOf(value))))
  );
});
