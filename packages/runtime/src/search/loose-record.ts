import { tick } from '../context/clock.js';
import type { DataSource } from '../context/data-source.js';
import { sourceOf, type DatabaseHandle } from '../context/database-handle.js';
import { QueryError } from '../errors/errors.js';
import { isPlainObject } from '../errors/options.js';
import { kindOf } from '../errors/wording.js';
import { plainName, type RowValues } from './any-table.js';
import { addMagicMethods, nounOf, type Noun } from './magic.js';
import { copyOf, saveRecords, type Savable } from './record-saving.js';
import type { Origin } from './sources.js';

/** A loose record with these values: as properties, and through `getX` and `setX`. Any other key may be added. */
export type Loose<R = RowValues> = LooseRecord &
  R & { [key: string]: unknown } & {
    readonly [getter: `get${Capitalize<string>}`]: () => unknown;
    readonly [setter: `set${Capitalize<string>}`]: (value: unknown) => Loose<R>;
  } & {
    readonly [K in keyof R as `get${Noun<K>}`]: () => R[K];
  } & { readonly [K in keyof R as `set${Noun<K>}`]: (value: R[K]) => Loose<R> };

interface State extends Savable {
  source: DataSource | undefined;
  /** Values whose keys are the names of methods, such as `save`. Only `get` and `set` reach them. */
  readonly shadowed: Map<string, unknown>;
}

export let stateOfRecord: (record: LooseRecord) => State;

/** A row of no model: any keys, saved into any tables. Extend it, and give the class to `setModel`, to add methods. */
export class LooseRecord {
  readonly #state: State = {
    source: undefined,
    madeAt: tick(),
    origins: new Map(),
    stored: new Map(),
    shadowed: new Map(),
    values: () => new Map([...Object.entries(this), ...this.#state.shadowed]),
    put: (key, value) => {
      const inherited = !Object.hasOwn(this, key) && key in this;
      if (inherited) this.#state.shadowed.set(key, value);
      else if (value === undefined) delete (this as RowValues)[key];
      else (this as RowValues)[key] = value;
    },
  };

  static {
    stateOfRecord = (record) => record.#state;
  }

  constructor(row: Readonly<RowValues> = {}) {
    if (!isPlainObject(row))
      throw new QueryError(`A record is made from a plain object, not ${kindOf(row)}.`);
    for (const [key, value] of Object.entries(row)) this.#state.put(key, value);
  }

  /** All its values as a plain object, or the one under this key. */
  get(): RowValues;
  get(key: string): unknown;
  get(key?: string): unknown {
    return key === undefined ? Object.fromEntries(this.#state.values()) : this.#state.values().get(key);
  }

  /** Sets the value under any key, or those of an object. */
  set(key: string, value: unknown): this;
  set(values: object): this;
  set(key: string | object, value?: unknown): this {
    for (const each of entriesToSet(key, value)) this.#state.put(...each);
    return this;
  }

  /**
   * Writes the columns that each table has: an update when the record has its primary key and the row
   * exists, and else an insert. What it has read or written before is not written again.
   */
  async save(tables: string | readonly string[], database?: DatabaseHandle): Promise<this> {
    await saveRecords([this.#state], tables, database && sourceOf(database, 'save'));
    return this;
  }

  toJSON(): RowValues {
    return this.get();
  }
}

export function entriesToSet(key: unknown, value: unknown): [string, unknown][] {
  if (typeof key === 'string') return [[key, value]];
  if (isPlainObject(key)) return Object.entries(key);
  throw new QueryError(`set() takes a key and a value, or a plain object, not ${kindOf(key)}.`);
}

/** The key that a method means by `UserName`: one that the record has, or else `user_name`. */
export function keyNamed(record: LooseRecord, noun: string): string {
  const keys = [...stateOfRecord(record).values().keys()];
  return (
    keys.find((key) => plainName(key) === plainName(noun)) ??
    noun.replace(/(?<=[\p{Ll}\p{N}])(?=\p{Lu})/gu, '_').toLowerCase()
  );
}

addMagicMethods(LooseRecord.prototype, (method, record) => {
  const [read, written] = [nounOf(method, 'get'), nounOf(method, 'set')];
  if (read) return () => record.get(keyNamed(record, read));
  return written && ((value: unknown) => record.set(keyNamed(record, written), value));
});

export function newRecord(
  source: DataSource | undefined,
  row: Readonly<RowValues>,
  Class = LooseRecord,
): LooseRecord {
  const record = new Class(row);
  stateOfRecord(record).source = source;
  return record;
}

export function loadedRecord(
  source: DataSource,
  row: RowValues,
  origins: ReadonlyMap<string, readonly Origin[]>,
): LooseRecord {
  const record = newRecord(source, row);
  const tables = new Map<string, RowValues>();
  for (const [key, each] of origins) {
    for (const { table, column } of each) {
      const known = tables.get(table) ?? {};
      if (!Object.hasOwn(known, column)) tables.set(table, { ...known, [column]: copyOf(row[key]) });
    }
  }
  const state = stateOfRecord(record);
  state.origins = origins;
  state.stored.set(source, tables);
  return record;
}
