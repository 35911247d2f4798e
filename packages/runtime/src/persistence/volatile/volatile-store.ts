import { andThen, type Awaitable } from '../../language/awaitable.js';
import type { Condition, Query } from '../../query/query.js';
import type { Key } from '../../tables/keys.js';
import type { Cells, Row, Table } from '../../tables/table.js';
import type { Store } from '../persistence.js';
import { Matcher } from './matcher.js';
import type { Memory } from './memory.js';
import { countRows, countRowsOfEach, selectRows } from './reading.js';
import { refusal } from './refusal.js';
import type { Field } from '../../fields/field.js';
import { valuesIn } from './comparison.js';
import { Write } from './writing.js';

/** What sets work inside a transaction apart from work outside one. */
export interface Access {
  readonly committedOnly: boolean;
  /** Throws when no work may be done. */
  check(): void;
  write<T>(statement: () => T): Awaitable<T>;
}

/** Runs Queries on rows in memory. */
export class VolatileStore implements Store {
  readonly #memory: Memory;
  readonly #access: Access;

  constructor(memory: Memory, access: Access) {
    this.#memory = memory;
    this.#access = access;
  }

  select(query: Query): Row[] {
    return selectRows(this.#memory.dialect, this.#matcher(), query);
  }

  count(query: Query): number {
    return countRows(this.#matcher(), query);
  }

  exists(query: Query): boolean {
    return this.count(query) > 0;
  }

  countEach(query: Query): [Key, number][] {
    return countRowsOfEach(this.#memory.dialect, this.#matcher(), query);
  }

  insert(table: Table, rows: readonly Cells[]): Awaitable<Key[]> {
    return this.#write(table, (write) => write.insert(rows));
  }

  insertOrLock(table: Table, row: Cells): Awaitable<boolean> {
    return andThen(this.insert(table, [row]), () => true);
  }

  insertOrSkip(table: Table, rows: readonly Cells[]): Awaitable<number> {
    return this.#write(table, (write) => write.upsert(rows, undefined, []));
  }

  upsert(
    table: Table,
    rows: readonly Cells[],
    key: readonly Field[],
    updated: readonly Field[],
  ): Awaitable<number> {
    return this.#write(table, (write) => write.upsert(rows, key, updated));
  }

  upsertOne(
    table: Table,
    row: Cells,
    key: readonly Field[],
    updated: readonly Field[],
  ): Awaitable<Row | undefined> {
    return this.#write(table, (write) => {
      write.upsert([row], key, updated);
      if (this.#memory.dialect.statements.upsertReturns === 'never') return undefined;
      return [
        ...this.#memory
          .table(table)
          .index(key)
          .find(valuesIn(row as Row, key)),
      ][0];
    });
  }

  updateEach(
    table: Table,
    rows: readonly Cells[],
    key: readonly Field[],
    updated: readonly Field[],
  ): Awaitable<number> {
    return this.#write(table, (write) => write.updateEach(rows, key, updated));
  }

  update(table: Table, where: Condition, changes: Cells, amounts: Cells = []): Awaitable<number> {
    return this.#write(table, (write) => write.update(where, changes, amounts));
  }

  delete(table: Table, where: Condition): Awaitable<number> {
    return this.#write(table, (write) => write.delete(where));
  }

  selectBySql(): never {
    return this.raw();
  }

  raw(): never {
    throw refusal('Volatile cannot run SQL.');
  }

  #matcher(): Matcher {
    this.#access.check();
    return new Matcher(this.#memory, this.#access.committedOnly);
  }

  #write<T>(table: Table, statement: (write: Write) => T): Awaitable<T> {
    this.#access.check();
    return this.#access.write(() => {
      const { mark } = this.#memory;
      try {
        return statement(new Write(this.#memory, table));
      } catch (error) {
        this.#memory.undo(mark);
        throw error;
      }
    });
  }
}
